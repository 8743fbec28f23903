// Creep measures how far labels spread beyond the data. It does each piece of
// work natively with two secrets, to find the files and directories that depend on
// the secret, and then under labsh, to find those that are labelled. Run it from
// the top of the repository, after make:
//
//	go run ./bench/creep
//
// The home directory, which holds the work, is compared. The labelled input does
// not count, and nor does the state directory. What differs between two runs with
// one secret, as a log does, counts as independent, so the shares err low.
package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// setups are what is run before the work, and the flags that labsh is then given.
var setups = []struct{ title, before, flags string }{
	{"`--flows all`", "", "--flows all"},
	{"`--flows data`", "", "--flows data"},
	{"after `--init`", "labsh --init", ""},
}

func main() {
	tools := flag.String("tools", "bin", "the `directory` that holds labsh, setlab and getlab")
	flag.Parse()
	if err := run(*tools); err != nil {
		fmt.Fprintln(os.Stderr, "creep:", err)
		os.Exit(1)
	}
}

func run(tools string) error {
	tools, err := filepath.Abs(tools)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "ixlab-creep-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b := bench{filepath.Join(dir, "run"), tools}
	fmt.Print("| work |")
	for _, s := range setups {
		fmt.Printf(" %s |", s.title)
	}
	fmt.Println("\n| --- |" + strings.Repeat(" --- |", len(setups)))
	for _, w := range works {
		row, err := b.measure(w)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		fmt.Printf("| %s | %s |\n", w.name, strings.Join(row, " | "))
	}
	return nil
}

// A bench does every run afresh, at the same path.
type bench struct{ dir, tools string }

func (b bench) home() string { return filepath.Join(b.dir, "home") }

func (b bench) sh(script string, args ...string) (string, error) {
	cmd := exec.Command("sh", append([]string{"-ec", script, "sh"}, args...)...)
	cmd.Dir, cmd.Env = filepath.Join(b.home(), "work"), append([]string{
		"PATH=" + b.tools + ":/usr/bin:/bin:" + os.Getenv("PATH"), "HOME=" + b.home(), "IXLAB_STATE=" + filepath.Join(b.dir, "state"),
	}, steady...)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%w\n%s", err, &complaints)
	}
	return string(out), err
}

// do lays w out, and runs a script with its commands as $1 and its input as $2.
func (b bench) do(w work, secret, script string) (string, error) {
	if err := os.RemoveAll(b.dir); err != nil {
		return "", err
	}
	if err := os.MkdirAll(filepath.Join(b.home(), "work"), 0o755); err != nil {
		return "", err
	}
	if _, err := b.sh(w.prepare, secret); err != nil {
		return "", err
	}
	return b.sh(script, w.commands, w.input)
}

// native returns what each file holds afterwards, and the names in each directory.
func (b bench) native(w work, secret string) (map[string]string, error) {
	if _, err := b.do(w, secret, `sh -ec "$1"`); err != nil {
		return nil, err
	}
	found := map[string]string{}
	return found, filepath.WalkDir(b.home(), func(path string, e fs.DirEntry, err error) error {
		found[filepath.Dir(path)] += e.Name() + "/"
		if err != nil || !e.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		found[path] = "=" + string(data)
		return err
	})
}

func (b bench) measure(w work) (row []string, err error) {
	var runs [3]map[string]string
	for i, secret := range [...]string{"71000", "71000", "94321"} {
		if runs[i], err = b.native(w, secret); err != nil {
			return nil, err
		}
	}
	for _, s := range setups {
		out, err := b.do(w, "71000", "{ "+s.before+"\nsetlab secret \"$2\"; labsh "+s.flags+` -ec "$1"; } >/dev/null
			getlab -R --exceeds public "$HOME" | cut -f1`)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.title, err)
		}
		labelled, dependent := 0, 0
		for _, path := range strings.Fields(out) {
			if path == filepath.Join(b.home(), "work", w.input) {
				continue
			}
			if labelled++; runs[0][path] == runs[1][path] && runs[0][path] != runs[2][path] {
				dependent++
			}
		}
		if labelled == 0 {
			return nil, fmt.Errorf("%s: nothing was labelled", s.title)
		}
		row = append(row, fmt.Sprintf("%.0f%% of %d", 100*float64(dependent)/float64(labelled), labelled))
	}
	return row, nil
}
