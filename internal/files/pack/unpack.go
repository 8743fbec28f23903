package pack

import (
	"archive/tar"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
)

// An arrival is a member that is being unpacked.
type arrival struct {
	marking
	name     string // clean, and relative to the top directory
	mode     uint32
	modified time.Time
	implied  bool // a directory that the pack has only as part of other names
	old      bool // a directory that was here already

	fd, dirFD int
	canonical string
	file      state.File // outside a session, once it has been labelled
	contents  []byte     // of a small file
	err       error
}

// An unpacker reads one stream. It makes small files empty, labels many at once, and then writes them.
// Its queue does those two steps. Whatever else labels a file or uses the report must call flush first.
type unpacker struct {
	*site
	report *Report
	stream *stream
	umask  uint32
	queue  queue
	spare  chan []byte // for contents, once the queue has done with them

	folders  []*folder
	topIsNew bool       // the top directory was missing, and no member has stood for it yet
	waiting  []*arrival // the innermost directory's files that are still empty
	most     int        // of those
	contents []byte     // of those
	markings map[string]marking
	linked   map[string]bool // the files that this run has made, and that hard links may name
}

var errExists = errors.New("it exists, and is not replaced")

// Unpack makes in dir the files of the pack that it reads. Each has its label before it has a byte. If the stream
// fails or ctx ends, the file that was under way is removed, and those before it stay.
func Unpack(ctx context.Context, in io.Reader, dir string, report *Report) (err error) {
	s, err := openSite(report)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.close()) }()
	u := &unpacker{site: s, report: report, stream: newStream(ctx, in), most: walk.Parallel().Batch, markings: map[string]marking{}, linked: map[string]bool{}}
	buffers := 1
	if s.admin != nil {
		u.queue, buffers = newQueue(), queueLength
	}
	u.spare = make(chan []byte, buffers)
	for range buffers {
		u.spare <- make([]byte, 0, max(u.most*smallFile, chunk))
	}
	u.contents = <-u.spare
	u.umask = uint32(unix.Umask(0))
	unix.Umask(int(u.umask))
	defer func() {
		for len(u.folders) > 0 {
			u.leave()
		}
		u.queue.end()
	}()
	for {
		h, err := u.stream.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if u.folders == nil {
			if err := u.openTop(dir); err != nil {
				return fmt.Errorf("%s: %w", safetext.Quote(dir), err)
			}
		}
		err = u.member(h)
		if errors.As(err, new(foreignError)) || errors.As(err, new(streamError)) {
			return fmt.Errorf("%s: %w", safetext.Quote(h.Name), err)
		} else if err != nil && !errors.Is(err, errSkipped) {
			u.flush()
			report.fail(strings.TrimSuffix(h.Name, "/"), err)
		}
	}
}

// A streamError is a failure to read a member's contents.
type streamError struct{ error }

func (u *unpacker) member(h *tar.Header) error {
	a := &arrival{name: path.Clean(h.Name), mode: uint32(h.Mode & 0o777), modified: h.ModTime, fd: -1}
	refusal := u.readMarking(a, h.PAXRecords[markingKey])
	switch {
	case errors.As(refusal, new(foreignError)):
		return refusal
	case !filepath.IsLocal(h.Name) || strings.Contains("/"+h.Name+"/", "/../"):
		return errors.New(`a name may not be absolute, or have ".." in it`)
	case len(a.name) >= unix.PathMax:
		return unix.ENAMETOOLONG
	case h.Typeflag == tar.TypeDir:
		return u.directory(a, refusal)
	case refusal != nil:
		return refusal
	}
	at, err := u.enter(path.Dir(a.name))
	if err != nil {
		return err
	}
	last := path.Base(a.name)
	a.dirFD, a.canonical, a.label = at.fd, path.Join(at.canonical, last), a.label.Join(at.least)
	switch h.Typeflag {
	case tar.TypeReg:
		return u.regular(a, at, h.Size)
	case tar.TypeFifo:
		err = u.fifo(a, at, last)
	case tar.TypeSymlink:
		if err = unix.Symlinkat(h.Linkname, at.fd, last); err == nil {
			_ = unix.UtimesNanoAt(at.fd, last, times(a.modified), unix.AT_SYMLINK_NOFOLLOW) // a raised process may not set it
		}
	case tar.TypeLink:
		err = u.hardLink(path.Clean(h.Linkname), at, last)
	default:
		err = errors.New("only files, directories, links and FIFOs are unpacked")
	}
	if errors.Is(err, unix.EEXIST) {
		return errExists
	} else if err == nil {
		u.flush()
		u.done(a)
	}
	return err
}

func (u *unpacker) readMarking(a *arrival, text string) (err error) {
	var known bool
	if a.marking, known = u.markings[text]; known {
		return nil
	}
	if a.marking, err = parseMarking(text, u.names); err == nil {
		err = u.cleared(a.label)
	}
	if err == nil && len(u.markings) < mostSpellings && len(text) < blockSize {
		u.markings[strings.Clone(text)] = a.marking
	}
	return err
}

// regular unpacks a file. A small one is read before it is made, and may then wait for others.
func (u *unpacker) regular(a *arrival, at *folder, size int64) (err error) {
	small := size <= smallFile
	if small {
		start := len(u.contents)
		a.contents = u.contents[start : start+int(size)]
		if _, err := io.ReadFull(u.stream, a.contents); err != nil {
			return streamError{u.stream.explain(err)}
		}
	}
	// Its owner must be able to read and write it, to label it.
	a.fd, err = unix.Openat(at.fd, path.Base(a.name), unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, a.mode|0o600)
	if errors.Is(err, unix.EEXIST) {
		return errExists
	} else if err != nil {
		return err
	}
	if small {
		u.contents, u.waiting = u.contents[:len(u.contents)+len(a.contents)], append(u.waiting, a)
		if len(u.waiting) == u.most || u.admin == nil {
			u.dispatch()
		}
		return nil
	}
	u.flush()
	u.label(a)
	var failure error
	for left := size; left > 0 && a.err == nil; left -= chunk {
		piece := u.contents[:min(left, chunk)]
		if _, err := io.ReadFull(u.stream, piece); err != nil {
			failure = streamError{u.stream.explain(err)}
			a.err = failure
		} else {
			_, a.err = descriptor(a.fd).Write(piece)
		}
	}
	if u.finish(a); failure == nil {
		u.done(a)
	}
	return failure
}

// dispatch has the queue label and write the files that are waiting.
func (u *unpacker) dispatch() {
	batch, contents := u.waiting, u.contents
	if len(batch) == 0 {
		return
	}
	u.queue.add(func() {
		u.label(batch...)
		for _, a := range batch {
			if a.err == nil {
				_, a.err = descriptor(a.fd).Write(a.contents)
			}
			u.finish(a)
			u.done(a)
		}
		u.spare <- contents[:0]
	})
	u.waiting, u.contents = nil, <-u.spare
}

// flush returns when every file so far is finished.
func (u *unpacker) flush() {
	u.dispatch()
	u.queue.drain()
}

// finish closes a file, and removes it unless it is whole.
func (u *unpacker) finish(a *arrival) {
	if a.err == nil {
		a.err = futimens(a.fd, a.modified)
	}
	if a.err == nil && a.mode&0o600 != 0o600 {
		a.err = unix.Fchmod(a.fd, a.mode&^u.umask)
	}
	if a.err == nil && a.linked && len(u.linked) < mostLinked {
		u.linked[strings.Clone(a.name)] = true
	}
	if a.err = cmp.Or(a.err, unix.Close(a.fd)); a.err != nil {
		_ = unix.Unlinkat(a.dirFD, path.Base(a.name), 0) // if it stays, it is empty or labelled
	}
}

func (u *unpacker) done(a *arrival) {
	if a.err != nil {
		u.report.fail(a.name, a.err)
	} else if u.report.Made != nil {
		u.report.Made(a.name, u.names.Format(a.label))
	}
}

func (u *unpacker) fifo(a *arrival, at *folder, last string) (err error) {
	u.flush()
	if err := unix.Mkfifoat(at.fd, last, a.mode); err != nil {
		return err
	}
	if a.fd, a.err = unix.Openat(at.fd, last, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0); a.err == nil {
		u.label(a)
		unix.Close(a.fd)
	}
	if a.err != nil {
		_ = unix.Unlinkat(at.fd, last, 0) // it holds no data
	}
	return a.err
}

// hardLink names only a file that this run has made. A new name for any other could take it from under its directory's label.
func (u *unpacker) hardLink(target string, at *folder, last string) error {
	u.flush()
	if !u.linked[target] {
		return fmt.Errorf("it is a hard link to %s, which has not been unpacked", safetext.Quote(target))
	}
	return unix.Linkat(u.folders[0].fd, target, at.fd, last, 0)
}

// futimens sets the time of an open file, which package unix can do only by a path.
func futimens(fd int, modified time.Time) error {
	if _, _, errno := unix.Syscall6(unix.SYS_UTIMENSAT, uintptr(fd), 0, uintptr(unsafe.Pointer(&times(modified)[0])), 0, 0, 0); errno != 0 {
		return errno
	}
	return nil
}
