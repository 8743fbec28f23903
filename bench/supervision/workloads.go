package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

const inputLabel = "secret,pii"

// A workload is a script for sh. It runs in an empty directory beside "in", or else in its project.
type workload struct {
	name    string
	script  string
	outputs string // a pattern
	label   string // of the outputs, under labsh
	// check compares the outputs, in order of name, with what was generated.
	check   func(in *inputs, outputs [][]byte) error
	project *project
}

func (w workload) String() string { return w.name }

// eight are the workloads of the mean.
var eight = []string{"cat", "awk", "gzip", "python", "tar", "grep", "gcc", "true"}

// These are left out of it, as the projects are.
const (
	parallel = "parallel" // what one monitor thread costs every core
	deep     = "deep"     // what depth costs a path
	held     = "held"     // what many open files cost each call
	unread   = "unread"   // what a labelled file costs that is held and never read
)

var workloads = func() (all []workload) {
	for _, w := range plainWorkloads {
		all = append(all, workload{name: w.name, script: w.script, outputs: w.outputs, label: w.label, check: w.check})
	}
	for _, w := range projectWorkloads {
		w.outputs, w.label = "out", "public"
		all = append(all, w)
	}
	return all
}()

var plainWorkloads = []struct {
	name, script, outputs, label string
	check                        func(*inputs, [][]byte) error
}{
	{"cat", `cat ../in/payroll.csv | cat > out`, "out", inputLabel, checkCopy},
	{"awk", `awk -F, '{ sum[$3] += $4 } END { for (k in sum) print k, sum[k] }' ../in/payroll.csv | sort > out`, "out", inputLabel, checkTotals},
	{"gzip", `gzip -1 < ../in/payroll.csv > out`, "out", inputLabel, checkGzip},
	{"python", `python3 -c 'import csv; print(sum(int(row[3]) for row in csv.reader(open("../in/payroll.csv"))))' > out`, "out", inputLabel, checkSum},
	{"tar", `tar -cf out -C ../in tree`, "out", inputLabel, checkTar},
	{"grep", `grep -r ` + needle + ` ../in/tree > out`, "out", inputLabel, checkMatches},
	{"gcc", `gcc -O2 -c ../in/c/*.c`, "*.o", inputLabel, checkObjects},
	{"true", `n=0; while [ $n -lt 100 ] && /bin/true; do n=$((n + 1)); done; echo $n > out`, "out", "public",
		func(_ *inputs, out [][]byte) error { return same(out[0], []byte("100\n")) }},
	{parallel, `ls ../in/c/*.c | xargs -P "$(nproc)" -n 1 gcc -O2 -c`, "*.o", inputLabel, checkObjects},
	{deep, `find ../in/d -type f > out`, "out", "public",
		func(_ *inputs, out [][]byte) error { return same(out[0], []byte("../in/"+deepFile+"\n")) }},
	{held, `python3 -c 'import glob; files = (open(f, "rb") for f in glob.glob("../in/tree/*/*/*")[:900]); print(len([(f, f.read(1)) for f in files]))' > out`, "out", inputLabel,
		func(_ *inputs, out [][]byte) error { return same(out[0], []byte("900\n")) }},
	{unread, `exec 3< ../in/payroll.csv; find ../in/tree -type f | wc -l > out`, "out", "public",
		func(_ *inputs, out [][]byte) error { return same(out[0], fmt.Appendln(nil, treeFiles)) }},
}

// verify returns the files that w made in dir, if they are right.
func (w workload) verify(in *inputs, dir string) ([]string, error) {
	files, err := filepath.Glob(filepath.Join(dir, w.outputs))
	if err != nil || len(files) == 0 {
		return nil, errors.Join(errors.New("it made no output"), err)
	}
	outputs := make([][]byte, len(files))
	for i, file := range files {
		if outputs[i], err = os.ReadFile(file); err != nil {
			return nil, err
		}
	}
	return files, w.check(in, outputs)
}

func same(got, want []byte) error {
	if !bytes.Equal(got, want) {
		return fmt.Errorf("the output is %.40q (%d bytes), not %.40q (%d bytes)", got, len(got), want, len(want))
	}
	return nil
}

func count(what string, got, want int) error {
	if got != want {
		return fmt.Errorf("the output has %d %s, not %d", got, what, want)
	}
	return nil
}

func checkCopy(in *inputs, out [][]byte) error { return same(out[0], in.csv) }

func checkTotals(in *inputs, out [][]byte) error {
	var want []byte
	for team, total := range in.totals {
		want = fmt.Appendf(want, "team%03d %d\n", team, total)
	}
	return same(out[0], want)
}

func checkGzip(in *inputs, out [][]byte) error {
	r, err := gzip.NewReader(bytes.NewReader(out[0]))
	if err != nil {
		return err
	}
	plain, err := io.ReadAll(r)
	return errors.Join(err, same(plain, in.csv))
}

func checkSum(in *inputs, out [][]byte) error {
	sum := 0
	for _, total := range in.totals {
		sum += total
	}
	return same(out[0], []byte(strconv.Itoa(sum)+"\n"))
}

func checkTar(in *inputs, out [][]byte) error {
	r := tar.NewReader(bytes.NewReader(out[0]))
	for files := 0; ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return count("files", files, treeFiles)
		} else if err != nil {
			return err
		}
		if header.Typeflag == tar.TypeReg {
			files++
			data, err := io.ReadAll(r)
			if err := errors.Join(err, same(data, in.files[header.Name])); err != nil {
				return err
			}
		}
	}
}

func checkMatches(in *inputs, out [][]byte) error {
	return count("matches", bytes.Count(out[0], []byte(needle)), in.matches)
}

func checkObjects(_ *inputs, out [][]byte) error {
	for i, data := range out {
		object, err := elf.NewFile(bytes.NewReader(data))
		if err != nil {
			return err
		}
		symbols, err := object.Symbols()
		want := function(i, 0)
		if err != nil || !slices.ContainsFunc(symbols, func(s elf.Symbol) bool { return s.Name == want }) {
			return errors.Join(fmt.Errorf("object %d lacks %s", i, want), err)
		}
	}
	return count("objects", len(out), programFiles)
}
