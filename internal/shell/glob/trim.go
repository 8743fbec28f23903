package glob

import (
	"slices"
	"strings"
)

// boundaries lists the offsets between the characters of s, both ends included.
func boundaries(s string) []int {
	cuts := make([]int, 0, len(s)+1)
	for i := range s {
		cuts = append(cuts, i)
	}
	return append(cuts, len(s))
}

// Prefix returns the length of the shortest or longest prefix of s that pattern matches, or -1.
func Prefix(pattern, s string, longest bool) int {
	cuts := boundaries(s)
	if longest {
		slices.Reverse(cuts)
	}
	for _, i := range cuts {
		if Match(pattern, s[:i]) {
			return i
		}
	}
	return -1
}

// Suffix returns the offset of the shortest or longest suffix of s that pattern matches, or -1.
func Suffix(pattern, s string, longest bool) int {
	cuts := boundaries(s)
	if !longest {
		slices.Reverse(cuts)
	}
	for _, i := range cuts {
		if Match(pattern, s[i:]) {
			return i
		}
	}
	return -1
}

// Replace replaces the first longest match of pattern in s, or all of them, by with(match).
func Replace(pattern, s string, all bool, with func(match string) string) string {
	if pattern == "" {
		return s
	}
	if s == "" && Match(pattern, s) {
		return with(s)
	}
	var b strings.Builder
	cuts, open := boundaries(s), pattern+"*"
	bounded := !strings.ContainsAny(pattern, "*(") // then a match has no more characters than the pattern
	for k := 0; k < len(cuts)-1; {
		end := k
		if Match(open, s[cuts[k]:]) {
			if end = len(cuts) - 1; bounded {
				end = min(end, k+len(pattern))
			}
			for end > k && !Match(pattern, s[cuts[k]:cuts[end]]) {
				end--
			}
		}
		if end == k {
			b.WriteString(s[cuts[k]:cuts[k+1]])
			k++
			continue
		}
		b.WriteString(with(s[cuts[k]:cuts[end]]))
		if k = end; !all {
			return b.String() + s[cuts[k]:]
		}
	}
	return b.String()
}
