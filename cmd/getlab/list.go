package main

import (
	"fmt"
	"os"
	"strconv"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ixlab/internal/audit/why"
	"ixlab/internal/cli"
	"ixlab/internal/cli/listing"
	"ixlab/internal/cli/progress"
	"ixlab/internal/files/getlabel"
	"ixlab/internal/files/walk"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

type lister struct {
	options
	cmd     *cobra.Command
	survey  *getlabel.Survey
	printer *listing.Printer
	limit   label.Label // of --exceeds
	bar     *progress.Bar
	failed  bool
}

// findings is what one batch of files has to say.
type findings struct {
	page *listing.Page
	errs []error
}

func list(cmd *cobra.Command, o options, files []string) error {
	s, err := getlabel.Open(o.recursive)
	if err != nil {
		return err
	}
	defer s.Close()
	cli.Warnings(cmd.ErrOrStderr(), cmd.Name(), s.Warnings)
	l := lister{options: o, cmd: cmd, survey: s}
	l.printer = listing.NewPrinter(cmd.OutOrStdout(), listing.FormatOf(o.json, o.table), s.Names)
	if o.exceeds != nil {
		if l.limit, err = s.Names.ParseLattice(*o.exceeds); err != nil {
			return cli.Usagef("--exceeds: %w", err)
		}
	}
	if o.why {
		l.explain(files)
	} else if o.derived {
		err = l.follow(files)
	} else {
		err = l.print(files)
	}
	if err != nil {
		return err
	}
	if l.failed {
		return cli.ErrFailed
	}
	return nil
}

func (l *lister) explain(files []string) {
	for _, file := range files {
		if err := why.Explain(l.cmd.OutOrStdout(), file, l.survey.Names, l.json); err != nil {
			l.fail(fmt.Errorf("%s: %w", cli.Quote(file), cli.Cause(err)))
		}
	}
}

func (l *lister) print(files []string) error {
	if err := l.emit(nil, l.readProcess(len(files) == 0 && l.exceeds == nil)); err != nil {
		return err
	}
	// Lines that scroll past show progress by themselves.
	if l.recursive && (l.exceeds != nil || !term.IsTerminal(int(os.Stdout.Fd()))) {
		l.bar = progress.New("reading labels")
		l.bar.Count(l.survey.Walker, files)
	}
	err := walk.Process(l.survey.Walker.Walk(files), l.survey.Pace, l.readFiles, l.emit)
	l.bar.Close()
	if err != nil {
		return err
	}
	return l.printer.Flush()
}

func (l *lister) readProcess(self bool) findings {
	f := findings{page: l.printer.NewPage(2)}
	if self {
		if err := f.page.Self(); err != nil {
			f.errs = append(f.errs, err)
		}
	}
	if !l.descriptors {
		return f
	}
	fds, err := getlabel.Inherited()
	if err != nil {
		f.errs = append(f.errs, fmt.Errorf("listing descriptors: %w", err))
	}
	for _, fd := range fds {
		entry := l.survey.Walker.Descriptor(fd, "fd "+strconv.Itoa(fd))
		l.survey.Read([]walk.Entry{entry}, func(e walk.Entry, info *ix.FileInfo, err error) {
			if l.admit(&f, e, info, err) {
				f.page.Descriptor(fd, info)
			}
		})
	}
	return f
}

func (l *lister) readFiles(batch []walk.Entry, _ walk.Turn) findings {
	f := findings{page: l.printer.NewPage(len(batch))}
	l.survey.Read(batch, func(e walk.Entry, info *ix.FileInfo, err error) {
		if l.admit(&f, e, info, err) {
			f.page.File(e.Path(), e.Depth(), info)
		}
	})
	return f
}

// admit notes any fault of a file, and reports whether to print its label.
func (l *lister) admit(f *findings, e walk.Entry, info *ix.FileInfo, err error) bool {
	if err != nil {
		f.errs = append(f.errs, fmt.Errorf("%s: %w", cli.Quote(e.Path()), err))
		return false
	}
	if info.Problem != nil {
		f.errs = append(f.errs, fmt.Errorf("%s: %w", cli.Quote(e.Path()), info.Problem))
	}
	return l.exceeds == nil || !info.Label.Leq(l.limit)
}

func (l *lister) emit(batch []walk.Entry, f findings) error {
	if l.exceeds != nil && !f.page.Empty() {
		l.failed = true
		l.bar.Clear()
	}
	err := l.printer.Print(f.page)
	for _, err := range f.errs {
		l.fail(err)
	}
	l.bar.Add(len(batch))
	return err
}

func (l *lister) fail(err error) {
	l.failed = true
	l.bar.Clear()
	cli.Warn(l.cmd.ErrOrStderr(), l.cmd.Name(), err)
}
