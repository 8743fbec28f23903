// Tour shows the main job in a temporary folder, with a state directory and a
// loopback server of its own. It exits 1 if a step does not go as it says.
//
//	make tour
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/pkg/xattr"
)

const (
	payroll = "row2,52000\nrow1,71000\n"
	notes   = "water plants\nbuy milk\n"
)

// A step is some narration and a command, which must print the text in shows.
type step struct {
	say, command, shows string
	refused             bool
}

func steps(url string) []step {
	return []step{
		{say: "Here are two files. Label one of them.",
			command: "setlab secret,pii payroll.csv; getlab payroll.csv notes.txt", shows: "\tsecret,pii\n"},
		{say: "Run ordinary programs under labsh.",
			command: "labsh -c 'sort payroll.csv | tr , : > pay.sorted; sort notes.txt > notes.sorted'"},
		{say: "The label went through sort, a pipe and tr.",
			command: "getlab pay.sorted", shows: "\tsecret,pii\n"},
		{say: "What never touched the payroll is still public.",
			command: "getlab notes.sorted", shows: "\tpublic\n"},
		{say: "The audit log knows how the label got there.",
			command: "getlab --why pay.sorted", shows: "payroll.csv, labelled by"},
		{say: "Under a ceiling, a program cannot read the file at all.",
			command: "labsh -C internal -c 'cat payroll.csv'", shows: "above the ceiling internal", refused: true},
		{say: "The network is public. The notes may go to this tour's own web server...",
			command: "labsh -c 'upload notes.txt " + url + "'", shows: "200 OK"},
		{say: "...but nothing made from the payroll may, even in a later session.",
			command: "labsh -c 'upload pay.sorted " + url + "'", shows: "may not", refused: true},
	}
}

func main() {
	var err error
	switch {
	case filepath.Base(os.Args[0]) == "upload" && len(os.Args) == 3:
		err = upload(os.Args[1], os.Args[2])
	case len(os.Args) == 2:
		err = tour(os.Args[1])
	default:
		err = errors.New("give the directory of the tools")
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", filepath.Base(os.Args[0]), err)
		os.Exit(1)
	}
}

func tour(tools string) (err error) {
	if tools, err = filepath.Abs(tools); err != nil {
		return err
	}
	dir, err := tempDir()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	work := filepath.Join(dir, "work")
	self, err := os.Executable()
	err = errors.Join(err, os.Symlink(self, filepath.Join(dir, "upload")), os.Mkdir(work, 0o700),
		os.WriteFile(filepath.Join(work, "payroll.csv"), []byte(payroll), 0o600),
		os.WriteFile(filepath.Join(work, "notes.txt"), []byte(notes), 0o600))
	if err != nil {
		return err
	}
	web := newServer()
	defer web.Close()
	env := append(os.Environ(), "PWD="+work, "IXLAB_STATE="+filepath.Join(dir, "state"),
		"PATH="+tools+":"+dir+":"+os.Getenv("PATH"))
	for _, s := range steps(web.URL + "/") {
		if err := s.run(work, env); err != nil {
			return err
		}
	}
	if got := web.received(); got != notes {
		return fmt.Errorf("the server received %q instead of the notes alone", got)
	}
	fmt.Printf("# The server received %q and nothing else.\n# README.md has these steps to try by hand.\n", web.received())
	return nil
}

func (s step) run(dir string, env []string) error {
	fmt.Printf("# %s\n$ %s\n", s.say, s.command)
	cmd := exec.Command("sh", "-c", s.command)
	cmd.Dir, cmd.Env = dir, env
	out, err := cmd.CombinedOutput()
	fmt.Printf("%s\n", out)
	switch {
	case s.refused && err == nil:
		return errors.New("that should have been refused")
	case !s.refused && err != nil:
		return fmt.Errorf("that should have worked: %w", err)
	case !strings.Contains(string(out), s.shows):
		return fmt.Errorf("that should have printed %q", s.shows)
	}
	return nil
}

// tempDir makes a directory on a file system that takes labels, which an older tmpfs does not.
func tempDir() (string, error) {
	var problems error
	for _, parent := range []string{os.TempDir(), "/var/tmp"} {
		dir, err := os.MkdirTemp(parent, "ixlab-tour-")
		if err == nil {
			if err = xattr.Set(dir, "user.probe", []byte("1")); err == nil {
				return filepath.Abs(dir)
			}
			err = errors.Join(err, os.Remove(dir))
		}
		problems = errors.Join(problems, err)
	}
	return "", fmt.Errorf("set TMPDIR to a directory that takes extended attributes: %w", problems)
}
