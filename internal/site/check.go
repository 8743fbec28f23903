package site

// labsh --check-site: the ways in which a bound user's code, or a labelled file, gets round the sessions.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
)

// A Finding is a way round that is open, or a fault that refuses logins.
type Finding struct{ What, Remedy string }

type checker struct {
	bound    []Account
	findings []Finding
}

func (c *checker) find(remedy, format string, args ...any) {
	c.findings = append(c.findings, Finding{fmt.Sprintf(format, args...), remedy})
}

// Check looks this machine over, and also returns the names of the bound users.
func Check() (findings []Finding, bound []string, err error) {
	if os.Geteuid() != 0 {
		return nil, nil, errors.New("--check-site is for root, who can read the machine's settings")
	}
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	all, err := accounts()
	if err != nil {
		return nil, nil, err
	}
	var c checker
	c.settings()
	c.users(all, self)
	c.ownFiles(self)
	c.ssh()
	c.schedulers()
	c.services()
	c.processes()
	return c.findings, names(c.bound), nil
}

func names(users []Account) (list []string) {
	for _, a := range users {
		list = append(list, safetext.Shell(a.Name))
	}
	return list
}

func (c *checker) settings() {
	if !Exists() {
		c.find("mkdir -p /etc/ixlab && echo 'version = 1' > "+File, "there is no %s, so each user's labsh goes by that user's own tables", File)
		return
	}
	s, err := Read()
	if err != nil {
		c.find("mend "+File, "every login is refused: %v", err)
		return
	}
	if s.Flows == "data" {
		c.find("remove that line from "+File, "with flows = data a user can spell a secret in the names and sizes of files")
	}
	if s.Network == "open" {
		c.find("remove that line from "+File+", and list the local services that are needed as allow = HOST:PORT",
			"with network = open a session reaches sshd and other sessions on this machine, and what they send has no label")
	}
}

func (c *checker) users(all []Account, self string) {
	const firstPerson, nobody = 1000, 65534
	for _, a := range all {
		name := safetext.Shell(a.Name)
		switch canLogIn := !slices.Contains([]string{"nologin", "false", "true", "sync"}, filepath.Base(a.Shell)); {
		case a.Bound():
			c.bound = append(c.bound, a)
		case canLogIn && a.UID >= firstPerson && a.UID != nobody:
			c.find(fmt.Sprintf("usermod --shell %s %s, or keep labelled files from that user by their modes", safetext.Shell(self), name),
				"%s logs in with %s, which no label binds", name, safetext.Quote(a.Shell))
		}
	}
	if c.bound == nil {
		c.find("usermod --shell "+safetext.Shell(self)+" USER", "labsh is nobody's login shell")
	}
	for _, a := range c.bound {
		shell, _ := filepath.EvalSymlinks(a.Shell) // sudo then finds no rule
		if _, err := ask(sudo, "--non-interactive", "--list", "--other-user", a.Name, "--", shell, MonitorFlag); err != nil {
			rule := filepath.Join(filepath.Dir(self), "../share/ixlab/sudoers")
			c.find("install sudo, and run install -m 440 "+safetext.Shell(rule)+" /etc/sudoers.d/ixlab", "%s cannot log in, since sudo has no rule for root's monitor", safetext.Shell(a.Name))
		}
	}
}

func (c *checker) ownFiles(self string) {
	files := []string{self}
	for _, tool := range []string{"setlab", "syslog"} {
		files = append(files, filepath.Join(filepath.Dir(self), tool))
	}
	dir, err := state.OpenAt(state.SystemPath)
	if err == nil {
		defer dir.Close()
		_, err = dir.Clearance(0)
		files = append(files, state.SystemPath)
	}
	if err != nil {
		c.find("mend that table", "every login is refused: %v", err)
	}
	for _, file := range files {
		if err := rootsAlone(file); err != nil {
			what, remedy, _ := strings.Cut(err.Error(), "; run ")
			c.find(remedy, "%s", what)
		}
	}
}
