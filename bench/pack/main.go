// Pack times getlab --pack and setlab --unpack against GNU tar, and measures their memory on a tree
// of a tenth the size too. Run it by make bench-pack.
//
// It exits 1 if a target is missed. docs/exchange.md has the method and figures.
package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"ixlab/internal/cli/table"
)

const (
	timeLimit   = 1.5 // times tar's
	memoryLimit = 1.5 // times that for a tenth of the files
	width       = 100 // files in a directory
)

// rules label every other file, with one of three labels.
const rules = `.*[15]\.txt secret,pii
.*[37]\.txt finance
.*9\.txt confidential
`

type sample struct{ wall, cpu, peak float64 } // seconds and megabytes

// A bench runs commands in one directory.
type bench struct {
	work, tools string
	samples     map[string][]sample
}

func main() {
	files := flag.Int("files", 100000, "files in the tree")
	size := flag.Int("size", 4096, "the files' sizes are spread evenly below this")
	rounds := flag.Int("rounds", 5, "runs of each command")
	dir := flag.String("dir", os.TempDir(), "where to make the trees")
	tools := flag.String("tools", "bin", "the directory of getlab and setlab")
	flag.Parse()
	if *files < 10 || *size < 1 || *rounds < 1 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*dir, *tools, *files, *size, *rounds); err != nil {
		fmt.Fprintln(os.Stderr, "pack:", err)
		os.Exit(1)
	}
}

func run(parent, tools string, files, size, rounds int) error {
	var full, tenth bench
	for _, b := range []*bench{&tenth, &full} {
		n := files
		if b == &tenth {
			n /= 10
		}
		work, err := os.MkdirTemp(parent, "ixlab-pack-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(work) // not sooner, since freed inodes slow the making of new ones
		*b = bench{samples: map[string][]sample{}}
		if b.work, err = filepath.Abs(work); err == nil {
			b.tools, err = filepath.Abs(tools)
		}
		if err == nil {
			err = b.measure(n, size, rounds)
		}
		if err != nil {
			return err
		}
	}
	return report(&full, &tenth)
}

// measure runs the four commands in turn, and checks that the last copy has the tree's labels.
func (b *bench) measure(files, size, rounds int) error {
	if err := b.plant(files, size); err != nil {
		return err
	}
	getlab, setlab := filepath.Join(b.tools, "getlab"), filepath.Join(b.tools, "setlab")
	if err := b.timed("", "", "", setlab, "--rules", "rules", "tree"); err != nil {
		return err
	}
	for range rounds {
		err := errors.Join(
			b.timed("tar -c", "", "tree.tar", "tar", "-c", "tree"),
			b.timed("getlab --pack", "", "tree.pack", getlab, "--pack", "tree"),
			b.empty("copy"), b.timed("tar -x", "tree.tar", "", "tar", "-x", "--no-same-owner", "--no-same-permissions", "-C", "copy"),
			b.empty("copy"), b.timed("setlab --unpack", "tree.pack", "", setlab, "--unpack", "copy"))
		if err != nil {
			return err
		}
	}
	// The listings are only hashed, since a child's peak memory counts this program's.
	var listings [2][]byte
	for i, dir := range []string{".", "copy"} {
		cmd := b.command(getlab, "-R", "tree")
		cmd.Dir = filepath.Join(b.work, dir)
		sum := sha256.New()
		cmd.Stdout = sum
		if err := cmd.Run(); err != nil {
			return err
		}
		listings[i] = sum.Sum(nil)
	}
	if !bytes.Equal(listings[0], listings[1]) {
		return errors.New("the copy does not have the tree's labels")
	}
	return nil
}

func (b *bench) plant(files, size int) error {
	text := bytes.Repeat([]byte("x"), size)
	for i := range files {
		dir := filepath.Join(b.work, fmt.Sprintf("tree/group%03d/directory%02d", i/width/100, i/width%100))
		if i%width == 0 {
			if err := os.MkdirAll(dir, 0o755); err != nil {
				return err
			}
		}
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("file%07d.txt", i)), text[:i*7919%size], 0o644); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(b.work, "rules"), []byte(rules), 0o644)
}

// empty gives name to a new directory. The old one is only moved aside, since ext4 is slow to reuse inodes that have just been freed.
func (b *bench) empty(name string) error {
	dir := filepath.Join(b.work, name)
	if err := os.Rename(dir, dir+strconv.FormatInt(time.Now().UnixNano(), 10)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return os.Mkdir(dir, 0o755)
}

func (b *bench) command(args ...string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Stderr, cmd.Env = b.work, os.Stderr, append(os.Environ(), "IXLAB_STATE="+filepath.Join(b.work, "state"))
	return cmd
}

// timed runs a command with the files in and out, where those are not "", and adds a sample under name.
func (b *bench) timed(name, in, out string, args ...string) error {
	cmd := b.command(args...)
	if in != "" {
		f, err := os.Open(filepath.Join(b.work, in))
		if err != nil {
			return err
		}
		defer f.Close()
		cmd.Stdin = f
	}
	if out != "" {
		_ = os.Remove(filepath.Join(b.work, out)) // ext4 would flush a truncated file when it is closed
		f, err := os.Create(filepath.Join(b.work, out))
		if err != nil {
			return err
		}
		defer f.Close()
		cmd.Stdout = f
	}
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", strings.Join(args, " "), err)
	}
	wall, ended := time.Since(start), cmd.ProcessState
	peak := float64(ended.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
	b.samples[name] = append(b.samples[name], sample{wall.Seconds(), (ended.UserTime() + ended.SystemTime()).Seconds(), peak})
	return nil
}

// median returns the run whose wall time is in the middle.
func (b *bench) median(name string) sample {
	runs := slices.SortedFunc(slices.Values(b.samples[name]), func(x, y sample) int { return cmp.Compare(x.wall, y.wall) })
	return runs[len(runs)/2]
}

func report(full, tenth *bench) (err error) {
	t := table.New(os.Stdout, "command", "seconds", "tar", "ratio", "by cpu time", "peak MB", "for a tenth", "met")
	missed := false
	for _, pair := range [][2]string{{"getlab --pack", "tar -c"}, {"setlab --unpack", "tar -x"}} {
		ours, tar, small := full.median(pair[0]), full.median(pair[1]), tenth.median(pair[0])
		met := ours.wall <= timeLimit*tar.wall && ours.peak <= memoryLimit*small.peak
		row := []string{pair[0]}
		for _, figure := range []float64{ours.wall, tar.wall, ours.wall / tar.wall, ours.cpu / tar.cpu, ours.peak, small.peak} {
			row = append(row, fmt.Sprintf("%.2f", figure))
		}
		missed, err = missed || !met, errors.Join(err, t.Add(append(row, strconv.FormatBool(met))...))
	}
	if err = errors.Join(err, t.Flush()); err == nil && missed {
		return errors.New("a target was missed")
	}
	return err
}
