package site

// A static program cannot ask the name service, so getent and id do.

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// An Account is a user's entry in the password database.
type Account struct {
	Name, Home, Shell string
	UID, GID          uint32
}

// Bound reports whether the site's rules are imposed on the user.
func (a Account) Bound() bool {
	real, _ := filepath.EvalSymlinks(a.Shell) // then the name alone tells
	return a.UID != 0 && (filepath.Base(a.Shell) == "labsh" || filepath.Base(real) == "labsh")
}

// ask runs a program of the system's with no variable of the caller's, and returns what it printed.
func ask(program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Dir = []string{"LC_ALL=C"}, "/"
	out, err := cmd.CombinedOutput()
	text := strings.TrimSpace(string(out))
	if err != nil && text != "" {
		return "", fmt.Errorf("%s: %s", filepath.Base(program), strings.TrimPrefix(text, filepath.Base(program)+": "))
	} else if err != nil {
		return "", fmt.Errorf("%s: %w", filepath.Base(program), err)
	}
	return text, nil
}

// accounts returns the entries with the given names or numbers, or else all that can be listed.
func accounts(keys ...string) (list []Account, err error) {
	text, err := ask("/usr/bin/getent", append([]string{"passwd"}, keys...)...)
	for line := range strings.SplitSeq(text, "\n") {
		var a Account
		if fields := strings.Split(line, ":"); len(fields) == 7 {
			if _, err := fmt.Sscan(fields[2]+" "+fields[3], &a.UID, &a.GID); err == nil {
				a.Name, a.Home, a.Shell = fields[0], fields[5], fields[6]
				list = append(list, a)
			}
		}
	}
	return list, err
}

func accountOf(uid int) (Account, error) {
	list, err := accounts(strconv.Itoa(uid))
	if len(list) != 1 {
		return Account{}, fmt.Errorf("user %d is not in the password database (%w)", uid, err)
	}
	return list[0], nil
}

func (a Account) credential() (*syscall.Credential, error) {
	text, err := ask("/usr/bin/id", "-G", "--", a.Name)
	if err != nil {
		return nil, err
	}
	c := &syscall.Credential{Uid: a.UID, Gid: a.GID}
	for word := range strings.FieldsSeq(text) {
		group, err := strconv.ParseUint(word, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("the groups of %s: %w", a.Name, err)
		}
		c.Groups = append(c.Groups, uint32(group))
	}
	return c, nil
}
