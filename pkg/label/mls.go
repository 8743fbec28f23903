package label

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	levelBits   = 16
	maxLevel    = 15
	maxCategory = Bits - levelBits - 1
	systemHigh  = "s15:c0.c1023"
)

// ParseMLS reads an SELinux MLS level such as "s3:c0,c4.c7". Level N, from 0
// to 15, sets the first N bits, and category N is bit 16+N. Categories above
// c463 are refused, except that "s15:c0.c1023" is Top.
func ParseMLS(s string) (Label, error) {
	l, err := parseMLS(strings.ToLower(strings.Trim(s, blanks)))
	if err != nil {
		return Bottom, fmt.Errorf("bad MLS label %q: %w", s, err)
	}
	return l, nil
}

func parseMLS(s string) (l Label, err error) {
	if s == systemHigh {
		return Top, nil
	}
	if strings.Contains(s, "-") {
		return l, errors.New("it is a range; give one level")
	}
	level, categories, found := strings.Cut(s, ":")
	n, err := numbered(level, "level", 's', maxLevel)
	if err != nil {
		return l, err
	}
	l.setBits(0, n)
	if !found {
		return l, nil
	}
	for span := range strings.SplitSeq(categories, ",") {
		from, to, found := strings.Cut(span, ".")
		if !found {
			to = from
		}
		first, err := numbered(from, "category", 'c', maxCategory)
		if err != nil {
			return l, err
		}
		last, err := numbered(to, "category", 'c', maxCategory)
		if err != nil {
			return l, err
		}
		if first > last {
			return l, fmt.Errorf("the categories %s run backwards", span)
		}
		l.setBits(levelBits+first, levelBits+last+1)
	}
	return l, nil
}

// numbered reads a word such as "s3" or "c12".
func numbered(word, what string, letter byte, limit int) (int, error) {
	if !startsNumbered(word, letter) || strings.Trim(word[1:], "0123456789") != "" || word[1] == '0' && len(word) > 2 {
		return 0, fmt.Errorf("%q is not a %s such as %c1", word, what, letter)
	}
	n, err := strconv.Atoi(word[1:])
	if err != nil || n > limit {
		return 0, fmt.Errorf("%s %s is above the highest, %c%d", what, word, letter, limit)
	}
	return n, nil
}

// startsNumbered reports whether word starts with letter and then a digit.
func startsNumbered(word string, letter byte) bool {
	return len(word) > 1 && word[0]|0x20 == letter && '0' <= word[1] && word[1] <= '9'
}

// looksLikeMLS reports whether word is a level, alone or before a colon or
// the dash of a range, or a run of categories.
func looksLikeMLS(word string, letter byte) bool {
	if !startsNumbered(word, letter) {
		return false
	}
	rest := strings.TrimLeft(word[1:], "0123456789")
	return rest == "" || rest[0] == ':' || rest[0] == '.' || rest[0] == '-' && startsNumbered(rest[1:], letter)
}

// FormatMLS spells l as an SELinux MLS level. It reports false for a special
// label, and for a value whose first 16 bits are not a level.
func FormatMLS(l Label) (string, bool) {
	if l == Top {
		return systemHigh, true
	}
	n := l.level()
	var level Label
	level.setBits(0, n)
	if rest := l.Minus(level); !l.IsLattice() || rest.firstBit() < levelBits {
		return "", false
	}
	s, separator := "s"+strconv.Itoa(n), ":"
	for c := 0; c <= maxCategory; c++ {
		if !l.bit(levelBits + c) {
			continue
		}
		first := c
		for c < maxCategory && l.bit(levelBits+c+1) {
			c++
		}
		s += separator + "c" + strconv.Itoa(first)
		if c > first {
			s += ".c" + strconv.Itoa(c)
		}
		separator = ","
	}
	return s, true
}

// level returns the highest MLS level that a dominates.
func (a *Label) level() int {
	n := 0
	for n < maxLevel && a.bit(n) {
		n++
	}
	return n
}
