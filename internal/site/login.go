package site

import (
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

const (
	// MonitorFlag is the one argument with which sudo runs root's labsh. packaging/sudoers has it too.
	MonitorFlag = "--site-monitor"
	// loginVariable carries a login through sudo, out of sight of ps and of sudo's log.
	loginVariable = "IXLAB_LOGIN"
	// mostLogin keeps that variable within the kernel's limit on one string.
	mostLogin = 96_000

	sudo = "/usr/bin/sudo"
)

// HandOver returns nil at once unless this labsh is a bound user's, at a site.
// Otherwise it becomes root's labsh, or returns why it cannot.
func HandOver() error {
	if os.Getuid() == 0 || !Exists() {
		return nil
	}
	user, err := accountOf(os.Getuid())
	if err != nil || !user.Bound() {
		return err
	}
	login, err := pack(os.Args, os.Environ())
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	if _, err := ask(sudo, "--non-interactive", "--list", "--", self, MonitorFlag); err != nil {
		return fmt.Errorf("sudo does not let it reach root's monitor (%w); the administrator can run labsh --check-site", err)
	}
	err = syscall.Exec(sudo, []string{"sudo", "--non-interactive", "--", self, MonitorFlag}, []string{loginVariable + "=" + login})
	return fmt.Errorf("%s: %w", sudo, err)
}

// pack encodes a version, the number of arguments, the arguments and the variables, with NUL between them.
func pack(args, env []string) (string, error) {
	text := strings.Join(slices.Concat([]string{"1", strconv.Itoa(len(args))}, args, env), "\x00")
	if len(text) > mostLogin {
		return "", fmt.Errorf("its command and variables have %d bytes, and %d is the most", len(text), mostLogin)
	}
	return base64.StdEncoding.EncodeToString([]byte(text)), nil
}

func unpack(login string) (args, env []string, err error) {
	text, err := base64.StdEncoding.DecodeString(login)
	if words := strings.Split(string(text), "\x00"); err == nil && len(words) > 2 && words[0] == "1" {
		if count, err := strconv.Atoi(words[1]); err == nil && count > 0 && count <= len(words)-2 {
			return words[2 : 2+count], words[2+count:], nil
		}
	}
	return nil, nil, fmt.Errorf("sudo has not passed on %s as labsh sent it; the administrator can run labsh --check-site", loginVariable)
}

// A Login is the session that root's labsh is to begin.
type Login struct {
	Settings
	Account
	Credential *syscall.Credential
	Program    string
	Args, Env  []string // as the user sent them, and of use to Program alone
}

// Receive is for root's labsh, as sudo has started it. It empties the environment.
func Receive() (l Login, err error) {
	sent, caller := os.Getenv(loginVariable), os.Getenv("SUDO_UID")
	os.Clearenv()
	uid, err := strconv.Atoi(caller)
	if err != nil || os.Geteuid() != 0 {
		return l, errors.New(MonitorFlag + " is for sudo to run, when labsh is a login shell at a site")
	}
	if l.Settings, err = Read(); err != nil {
		return l, err
	}
	if l.Account, err = accountOf(uid); err != nil {
		return l, err
	} else if !l.Bound() {
		return l, fmt.Errorf("labsh is not the login shell of %s", l.Name)
	}
	if l.Credential, err = l.credential(); err != nil {
		return l, err
	}
	if l.Args, l.Env, err = unpack(sent); err != nil {
		return l, err
	}
	if l.Program = l.Settings.Shell; l.Program == "" {
		l.Program, err = os.Executable()
		return l, err
	}
	if _, err := os.Stat(l.Program); err != nil {
		return l, fmt.Errorf("the shell that %s names: %w", File, err)
	}
	name := filepath.Base(l.Program)
	if strings.HasPrefix(l.Args[0], "-") { // a login shell is told so by its name
		name = "-" + name
	}
	l.Args[0] = name
	l.Env = append(slices.DeleteFunc(l.Env, func(v string) bool { return strings.HasPrefix(v, "SHELL=") }), "SHELL="+l.Program)
	return l, nil
}
