package state

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

type clearances map[uint32]check.Clearance

// Clearance returns what a user is cleared for. Without an entry the
// directory's owner has everything and anyone else nothing. It fails if the
// table names an unknown user, since that entry may have been meant for uid.
func (d *Dir) Clearance(uid uint32) (check.Clearance, error) {
	listed, err := d.clearances()
	if c, found := listed[uid]; found || err != nil || uid != d.owner {
		return c, err
	}
	return check.Clearance{Ceiling: label.Top, Lics: label.AllPrivs, Upgrade: true, Downgrade: true}, nil
}

// parseClearances leaves user names to be resolved when first needed.
func (d *Dir) parseClearances(t table) error {
	parsed := make(map[int]check.Clearance, min(len(t.lines), maxLines))
	users := make(map[int]string, len(parsed))
	d.clearances = sync.OnceValues(func() (clearances, error) {
		if len(t.lines) == 0 {
			return nil, nil
		}
		listed, uids := clearances{}, uidsByName()
		err := t.each(maxLines, func(line tablefile.Line) error {
			uid, err := resolveUser(users[line.Number], uids)
			if _, again := listed[uid]; again && err == nil {
				return fmt.Errorf("user %d already has an entry", uid)
			}
			listed[uid] = parsed[line.Number]
			return err
		})
		if err != nil {
			return nil, err
		}
		return listed, nil
	})
	return t.each(maxLines, func(line tablefile.Line) error {
		user, rest, err := tablefile.Cut(line.Text)
		if err = cmp.Or(slip.InQuotes(line.Text, nil), err); err == nil {
			users[line.Number] = user
			parsed[line.Number], err = d.parseClearance(rest)
		}
		return err
	})
}

// parseClearance reads from the right, because a ceiling may hold spaces. No
// name can be taken for licenses: it would also read as v10 text.
func (d *Dir) parseClearance(s string) (c check.Clearance, err error) {
	words := strings.Fields(s)
	for len(words) > 1 && grant(&c, words[len(words)-1]) {
		words = words[:len(words)-1]
	}
	if last := len(words) - 1; last > 0 {
		if lics, err := label.ParsePriv(strings.ToLower(words[last])); err == nil {
			c.Lics, words = lics, words[:last]
		}
	}
	if len(words) == 0 {
		return c, errors.New("expected USER CEILING [LICENSES] [upgrade] [downgrade]")
	}
	if c.Ceiling, err = d.names.ParseLattice(unquoted(strings.Join(words, " "))); err != nil {
		if misread := d.strayAuthority(s); misread != nil {
			err = misread
		}
		return c, fmt.Errorf("%w; a line is USER CEILING [LICENSES] [upgrade] [downgrade]", err)
	}
	return c, nil
}

// strayAuthority finds an authority that is misspelt or out of place, and so
// has been taken for part of the ceiling.
func (d *Dir) strayAuthority(s string) error {
	words := strings.FieldsFunc(s, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	for len(words) > 0 && grant(new(check.Clearance), words[len(words)-1]) {
		words = words[:len(words)-1]
	}
	names, err := label.NewNames(append(d.names.Definitions(), label.Definition{Name: "upgrade"}, label.Definition{Name: "downgrade"}))
	if err != nil {
		return nil // the site has a label of that name
	}
	stray := "" // the last word that means nothing
	for _, word := range slices.Backward(words) {
		_, notLicenses := label.ParsePriv(strings.ToLower(word))
		_, err := names.Parse("bottom," + word) // alone, it might read as v10 text
		unknown, isUnknown := errors.AsType[*label.UnknownNameError](err)
		switch authority := grant(new(check.Clearance), word); {
		case stray != "" && (authority || notLicenses == nil):
			return fmt.Errorf("unknown authority %.40q", stray)
		case authority:
			return fmt.Errorf("%s comes after the ceiling and licenses", word)
		case !isUnknown || notLicenses == nil:
		case grant(new(check.Clearance), unknown.Nearest) && strings.EqualFold(word[:1], unknown.Nearest[:1]):
			return fmt.Errorf("unknown authority %.40q (did you mean %q?)", word, unknown.Nearest)
		default:
			stray = cmp.Or(stray, word)
		}
	}
	return nil
}

// grant adds to c the authority that word names, if it names only that.
func grant(c *check.Clearance, word string) bool {
	next := *c
	for part := range strings.SplitSeq(strings.TrimSuffix(strings.ToLower(word), ","), ",") {
		switch part {
		case "upgrade":
			next.Upgrade = true
		case "downgrade":
			next.Downgrade = true
		default:
			return false
		}
	}
	*c = next
	return true
}

func resolveUser(user string, uids map[string]uint32) (uint32, error) {
	if uid, err := strconv.ParseUint(user, 10, 32); err == nil {
		return uint32(uid), nil
	}
	for _, spelling := range [...]string{user, strings.ToLower(user)} {
		if uid, known := uids[spelling]; known {
			return uid, nil
		}
	}
	return 0, fmt.Errorf("there is no user %.40q in /etc/passwd; give a numeric user ID for any other", user)
}

func uidsByName() map[string]uint32 {
	uids := map[string]uint32{}
	for _, a := range readAccounts() {
		if _, shadowed := uids[a.name]; !shadowed {
			uids[a.name] = a.uid
		}
	}
	return uids
}

type account struct {
	name, home string
	uid        uint32
}

// readAccounts reads /etc/passwd once for any number of names, where os/user
// would read it for each, and would link the C library if cgo is on.
func readAccounts() []account {
	data, _ := os.ReadFile("/etc/passwd") // without it no name is known, which callers report
	var accounts []account
	for line := range strings.Lines(string(data)) {
		if fields := strings.Split(line, ":"); len(fields) == 7 {
			if uid, err := strconv.ParseUint(fields[2], 10, 32); err == nil {
				accounts = append(accounts, account{fields[0], fields[5], uint32(uid)})
			}
		}
	}
	return accounts
}
