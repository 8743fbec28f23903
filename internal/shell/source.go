package shell

import (
	"bufio"
	"errors"
	"io"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/parse"
)

// runLines parses and runs one command after another. atEnd, if not nil, says
// that the process has nothing to do after the command just read.
func (sh *shell) runLines(lines parse.Lines, base int, atEnd func() bool) {
	defer sh.descend()()
	defer func(old int) { sh.LineBase = old }(sh.LineBase)
	reader := parse.NewReader(lines, base)
	for ran := false; sh.flow == flowOn; {
		cmd, err := reader.Next(sh.Aliases)
		if sh.Opts&optVerbose != 0 {
			sh.tell(cmd.Text)
		}
		if errors.Is(err, io.EOF) {
			if !ran {
				sh.Status = 0
			}
			return
		}
		if err != nil {
			sh.reportInput(err)
			return
		}
		ran = ran || len(cmd.Stmts) > 0
		sh.LineBase = cmd.Base
		sh.survive(func() { sh.list(cmd.Stmts, atEnd != nil && atEnd()) }, false)
	}
}

func (sh *shell) reportInput(err error) {
	if e, ok := errors.AsType[*parse.SyntaxError](err); ok {
		sh.Line = e.Line
		sh.Status = sh.misuse("%v", e)
		return
	}
	sh.Status = sh.warn("reading commands: %v", err)
}

// runText runs the commands in text. last says that nothing follows them.
func (sh *shell) runText(text string, base int, last bool) {
	sh.runLines(func(bool) (string, error) {
		if text == "" {
			return "", io.EOF
		}
		end := strings.IndexByte(text, '\n') + 1
		if end == 0 {
			end = len(text)
		}
		line := text[:end]
		text = text[end:]
		return line, nil
	}, base, func() bool { return last && strings.TrimSpace(text) == "" })
}

// standardInput reads a line, and leaves the rest for the commands.
func (sh *shell) standardInput(bool) (string, error) {
	d := sh.lookup(0)
	if d == nil {
		return "", io.EOF
	}
	line, err := sh.readRecord(d, '\n', -1, noDeadline)
	if line != "" && errors.Is(err, io.EOF) {
		err = nil
	}
	return line, err
}

// fileReader reads a real descriptor.
type fileReader struct {
	sh *shell
	fd int
}

func (r fileReader) Read(p []byte) (int, error) {
	n, err := uninterrupted(r.sh, func() (int, error) { return unix.Read(r.fd, p) })
	if n == 0 {
		err = io.EOF
	}
	return max(n, 0), err
}

var errBinary = errors.New("cannot execute a binary file")

// runFile runs the commands in a file. The error is from opening it or from its first bytes.
func (sh *shell) runFile(path string) error {
	d, err := sh.open(path, unix.O_RDONLY)
	if err != nil {
		return err
	}
	defer sh.release(d)
	in := bufio.NewReaderSize(fileReader{sh, d.real}, 16<<10)
	if _, err := in.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	head, _ := in.Peek(min(in.Buffered(), 80))
	if first, _, _ := strings.Cut(string(head), "\n"); strings.Contains(first, "\x00") {
		return errBinary
	}
	defer func(old string) { sh.Source = old }(sh.Source)
	sh.Source = path
	sh.runLines(func(bool) (string, error) {
		line, err := in.ReadString('\n')
		if line != "" && errors.Is(err, io.EOF) {
			err = nil
		}
		return line, err
	}, 0, nil)
	return nil
}

func (sh *shell) runScript(path string) {
	defer sh.enter("main")()
	if err := sh.runFile(path); err != nil {
		sh.warn("%s: %v", path, err)
		if sh.Status = 126; errors.Is(err, unix.ENOENT) {
			sh.Status = 127
		}
	}
}

// dot runs a file from which return may return.
func (sh *shell) dot(path string) error {
	defer sh.enter("source")()
	sh.Dots++
	defer func() {
		if sh.Dots--; sh.flow == flowReturn {
			sh.flow = flowOn
		}
	}()
	return sh.runFile(path)
}

func (sh *shell) readProfiles() {
	read := func(path string) {
		sh.survive(func() {
			if err := sh.dot(path); err != nil && !errors.Is(err, unix.ENOENT) {
				sh.warn("%s: %v", path, err)
			}
		}, true)
	}
	if sh.login {
		read("/etc/profile")
		if home := sh.get("HOME"); home != "" {
			read(home + "/.profile")
		}
	}
	if sh.user == nil {
		return
	}
	if env := sh.get("ENV"); env != "" {
		read(sh.expandSetting(env))
	} else if home := sh.get("HOME"); home != "" {
		read(home + "/.labshrc")
	}
}

// These bounds are well short of the limit on Go's stack.
const (
	maxNesting = 10_000  // functions, evals and dot scripts within one another
	maxDepth   = 200_000 // statements of any kind
)

func (sh *shell) tooDeep(limit int) {
	sh.warn("commands are nested more than %d deep", limit)
	sh.quit(1)
}

// descend enters one level of nesting and returns the function that leaves it.
func (sh *shell) descend() func() {
	if sh.nesting >= maxNesting {
		sh.tooDeep(maxNesting)
	}
	sh.nesting++
	return func() { sh.nesting-- }
}
