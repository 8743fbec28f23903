package shell

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/shell/parse"
	"ixlab/internal/shell/proc"
)

// redirection is one expanded redirection. A here-document is a Give, with its text.
type redirection struct {
	proc.Step
	document string
}

const truncate = unix.O_WRONLY | unix.O_CREAT | unix.O_TRUNC

func (sh *shell) expandRedirection(r *syntax.Redirect) ([]redirection, error) {
	var word string
	switch r.Op {
	case syntax.Hdoc, syntax.DashHdoc:
		word = sh.hereDocument(r)
	case syntax.WordHdoc:
		word = sh.expand(r.Word) + "\n"
	default:
		words := sh.fields([]*syntax.Word{r.Word})
		if len(words) != 1 {
			return nil, fmt.Errorf("%s: ambiguous redirect", parse.Print(r.Word, true))
		}
		word = words[0]
	}
	step, both := proc.Step{Op: proc.Open, FD: 1, Path: word}, false
	switch r.Op {
	case syntax.Hdoc, syntax.DashHdoc, syntax.WordHdoc:
		step = proc.Step{Op: proc.Give}
	case syntax.RdrIn:
		step.FD, step.Flags = 0, unix.O_RDONLY
	case syntax.RdrInOut:
		step.FD, step.Flags = 0, unix.O_RDWR|unix.O_CREAT
	case syntax.RdrOut, syntax.RdrClob, syntax.RdrAll:
		step.Flags, both = truncate, r.Op == syntax.RdrAll
	case syntax.AppOut, syntax.AppAll:
		step.Flags, both = unix.O_WRONLY|unix.O_CREAT|unix.O_APPEND, r.Op == syntax.AppAll
	case syntax.DplIn, syntax.DplOut:
		if r.Op == syntax.DplIn {
			step.FD = 0
		}
		switch step.From = descriptorNumber(strings.TrimSuffix(word, "-")); {
		case word == "-":
			step.Op = proc.Close
		case step.From >= 0:
			step.Op = proc.Dup
		case r.Op == syntax.DplOut && r.N == nil:
			step.Flags, both = truncate, true
		default:
			return nil, fmt.Errorf("%s: not a descriptor", word)
		}
	}
	if step.Flags == truncate && r.Op != syntax.RdrClob && sh.Opts&optNoClobber != 0 {
		step.Op = proc.Create
	}
	if r.N != nil {
		var err error
		if step.FD, err = sh.redirected(r.N.Value, step.Op == proc.Close); err != nil {
			return nil, err
		}
	}
	list := []redirection{{step, word}}
	if both {
		list = append(list, redirection{Step: proc.Step{Op: proc.Dup, FD: 2, From: 1}})
	} else if step.Op == proc.Dup && strings.HasSuffix(word, "-") && step.From != step.FD {
		list = append(list, redirection{Step: proc.Step{Op: proc.Close, FD: step.From}})
	}
	return list, nil
}

// redirected returns the descriptor that stands before an operator: a number, or {variable}.
func (sh *shell) redirected(word string, closing bool) (int, error) {
	if name := strings.Trim(word, "{}"); name != word {
		if !closing {
			sh.needProcess()
			proc.PlacePoller()
			fd, err := sh.freeNumber(proc.FirstSpare)
			sh.mustSet(name, strconv.Itoa(fd))
			return fd, err
		}
		word = sh.get(name)
	}
	fd := descriptorNumber(word)
	var limit unix.Rlimit
	if fd < 0 || fd >= proc.FirstSpare && unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) == nil && uint64(fd) >= limit.Cur {
		return 0, fmt.Errorf("%s: %w", word, unix.EBADF)
	}
	return fd, nil
}

// planRedirections expands redirections for a child. It is called while speculating.
func (sh *shell) planRedirections(redirs []*syntax.Redirect) (planned []redirection) {
	for _, r := range redirs {
		list, err := sh.expandRedirection(r)
		if err != nil {
			sh.needProcess() // to report it
		}
		planned = append(planned, list...)
	}
	return planned
}

// childSteps turns redirections into steps, and returns the here-documents that it opened for them.
func (sh *shell) childSteps(redirs []redirection) (steps []proc.Step, documents []*descriptor, err error) {
	set := map[int]bool{}
	for _, r := range redirs {
		switch r.Op {
		case proc.Give:
			d, err := sh.holding(r.document)
			if err != nil {
				return nil, documents, fmt.Errorf("here-document: %w", err)
			}
			r.From, documents = d.real, append(documents, d)
		case proc.Dup:
			if !set[r.From] && sh.lookup(r.From) == nil {
				r.From = -1 // and not what the shell itself has under that number
			}
		}
		set[r.FD], steps = true, append(steps, r.Step)
	}
	return steps, documents, nil
}

// redirect applies redirections to the shell itself, and reports whether all
// worked. Either way, the caller restores what it returns.
func (sh *shell) redirect(redirs []*syntax.Redirect) (_ []binding, ok bool) {
	if len(redirs) == 0 {
		return nil, true
	}
	var saved []binding
	defer func() { sh.restore(saved) }() // when an expansion aborts
	var err error
	for i := 0; i < len(redirs) && err == nil; i++ {
		var list []redirection
		list, err = sh.expandRedirection(redirs[i])
		for k := 0; k < len(list) && err == nil; k++ {
			var d *descriptor
			if d, err = sh.target(list[k]); err == nil {
				saved = append(saved, sh.bind(list[k].FD, d))
			}
		}
	}
	if err != nil {
		sh.warn("%v", err)
	}
	done := saved
	saved = nil
	return done, err == nil
}

// target opens what a redirection leads to.
func (sh *shell) target(r redirection) (d *descriptor, err error) {
	switch r.Op {
	case proc.Give:
		r.Path = "here-document"
		d, err = sh.holding(r.document)
	case proc.Dup:
		if d = sh.lookup(r.From); d == nil {
			return nil, fmt.Errorf("%d: %w", r.From, unix.EBADF)
		}
		d.refs++
	case proc.Open:
		d, err = sh.open(r.Path, r.Flags)
	case proc.Create:
		d, err = sh.create(r.Path)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.Path, err)
	}
	return d, nil
}

// create opens a file for writing under set -C.
func (sh *shell) create(path string) (*descriptor, error) {
	d, err := sh.open(path, truncate|unix.O_EXCL)
	if !errors.Is(err, unix.EEXIST) {
		return d, err
	}
	if d, err = sh.open(path, unix.O_WRONLY); err != nil {
		return nil, err
	}
	var st unix.Stat_t
	if unix.Fstat(d.real, &st) != nil || st.Mode&unix.S_IFMT == unix.S_IFREG {
		sh.release(d)
		return nil, errors.New("cannot overwrite existing file")
	}
	return d, nil
}

func (sh *shell) hereDocument(r *syntax.Redirect) string {
	if r.Hdoc == nil {
		return ""
	}
	_, quoted := r.Word.Parts[0].(*syntax.SglQuoted) // package parse leaves no other kind of quoting
	x := expansion{sh: sh}
	for _, part := range r.Hdoc.Parts {
		if lit, ok := part.(*syntax.Lit); ok && quoted {
			x.add(lit.Value, true)
		} else {
			x.part(part, inDocument)
		}
	}
	return string(x.text)
}
