// Declassify reads a labelled file and writes only its number of lines to a
// public one. It shows how a trusted program uses package ix.
//
// It needs the capability nochk, under a path where privileges count:
//
//	echo "$PWD privileges=n" >> "$IXLAB_STATE/mounts"
//	setlab -p 'n n' declassify    # locks it for vetting
//	setlab -p 'n n' declassify    # gives it the capability, and licenses it
//	labsh -c './declassify payroll.csv count.txt'
//
// The payroll stays secret, and count.txt stays public.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// limit is the highest label that this program is trusted to summarise.
const limit = "secret,pii"

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: declassify INPUT OUTPUT")
		os.Exit(2)
	}
	if err := declassify(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "declassify:", err)
		os.Exit(1)
	}
}

func declassify(input, output string) error {
	if err := freeze(); err != nil {
		return err
	}
	changed := make(chan os.Signal, 1)
	if err := ix.NotifyLabelChange(changed); err != nil {
		return err
	}
	in, err := os.Open(input)
	if err != nil {
		return err
	}
	defer in.Close()
	if err := vet(in); err != nil {
		return err
	}
	lines, err := countLines(in, changed)
	if err != nil {
		return err
	}
	// SIGLAB stops a long read early, but may still be on its way.
	if err := vet(in); err != nil {
		return err
	}
	return publish(output, lines)
}

// freeze keeps this process at its label, so that what it writes is not raised.
func freeze() error {
	self, _, err := ix.Status()
	switch {
	case err != nil:
		return err
	case !ix.InSession():
		return ix.ErrNoSession
	case !self.Caps.Has(label.NoChk):
		return errors.New("this program lacks the capability n (nochk)")
	}
	self.Fix = label.Frozen
	return ix.Setplab(&self, nil)
}

// vet stands in for the check that nochk skips.
func vet(in *os.File) error {
	var builtIn *label.Names // a site's own names must not move the limit
	highest, err := builtIn.ParseLattice(limit)
	if err != nil {
		return err
	}
	l, err := ix.Fgetflab(int(in.Fd()))
	if err == nil && !l.Label.Leq(highest) {
		err = fmt.Errorf("%s is above %s", in.Name(), limit)
	}
	return err
}

func countLines(in *os.File, changed <-chan os.Signal) (lines int, err error) {
	for buf := make([]byte, 64<<10); err == nil; {
		select {
		case <-changed:
			err = vet(in)
		default:
			var n int
			n, err = in.Read(buf)
			lines += bytes.Count(buf[:n], []byte("\n"))
		}
	}
	if errors.Is(err, io.EOF) {
		return lines, nil
	}
	return 0, err
}

// publish writes through a descriptor that is checked like anyone's: the
// program needs its privilege only for reading.
func publish(path string, lines int) error {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	if _, err = ix.Nochk(int(out.Fd()), false); err == nil {
		_, err = fmt.Fprintln(out, lines)
	}
	return errors.Join(err, out.Close())
}
