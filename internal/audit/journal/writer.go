package journal

import (
	"errors"
	"os"
	"os/user"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/record"
)

// The calls of the records that a repository writes about itself. Their object is of KindLog.
const (
	KindLog    = "log"
	CallRotate = "rotate" // begins a new part
	CallPrune  = "prune"  // old parts are deleted; the object's ID is the last record that goes
	CallRepair = "repair" // the end of the log was not as it had been left
)

// flushSize bounds the memory that a large batch takes.
const flushSize = 1 << 20

// Limits says when to rotate, and how many rotated parts to keep. Zero means no limit.
type Limits struct {
	Size int64 `json:"size"`
	Keep int   `json:"keep"`
}

// Writer appends to a repository, beside any number of other processes. It is
// not safe for concurrent use.
type Writer struct {
	repo     Repository
	headFile *os.File
	file     *os.File // the growing file, or nil
	dev, ino uint64   // of file

	// These are valid while the lock is held.
	stored head   // the end of the file
	last   Anchor // the end of buf
	buf    []byte
	now    time.Time

	encoder record.Encoder
	entry   record.Entry
	users   map[uint32]string
}

// NewWriter opens the head file. The repository is opened by the first Append.
func NewWriter(r Repository) (*Writer, error) {
	f, err := os.OpenFile(r.Head, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, failure(r.Head, err)
	}
	return &Writer{repo: r, headFile: f, users: map[uint32]string{}}, nil
}

// Close releases the writer's descriptors.
func (w *Writer) Close() error {
	return errors.Join(w.closeFile(), w.headFile.Close())
}

func (w *Writer) closeFile() (err error) {
	if w.file != nil {
		err = w.file.Close()
		w.file = nil
	}
	return err
}

// Append adds records to the chain, with no other writer's between them. They
// reach the kernel before it returns, and the disk when the kernel sees fit.
func (w *Writer) Append(limits Limits, records []record.Record) error {
	return w.locked(func() error { return w.append(limits, records) })
}

func (w *Writer) locked(fn func() error) error {
	if err := flock(w.headFile, unix.LOCK_EX); err != nil {
		return failure(w.repo.Head, err)
	}
	defer flock(w.headFile, unix.LOCK_UN) //nolint:errcheck // unlocking an open file cannot fail
	w.now, w.buf = time.Now(), w.buf[:0]
	return fn()
}

func (w *Writer) append(limits Limits, records []record.Record) error {
	if err := w.resume(); err != nil {
		return err
	}
	for i := range records {
		length, last := len(w.buf), w.last
		w.add(&records[i], nil)
		if before := w.stored.size + int64(length); limits.Size > 0 && before > 0 && w.stored.size+int64(len(w.buf)) > limits.Size {
			w.buf, w.last = w.buf[:length], last
			if err := w.rotate(limits.Keep); err != nil {
				return err
			}
			w.add(&records[i], nil)
		}
		if len(w.buf) >= flushSize {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return w.flush()
}

func (w *Writer) add(r *record.Record, prev *record.Hash) {
	e := &w.entry
	e.Record, e.Seq, e.Time, e.User, e.Prev = *r, w.last.Seq+1, w.now, w.userName(r.UID), prev
	w.buf = w.encoder.Seal(w.buf, e, w.last.Hash)
	w.last = Anchor{e.Seq, e.Hash}
}

// addOwn adds a record about the repository itself.
func (w *Writer) addOwn(call, id, detail string, prev *record.Hash) {
	program, _ := os.Executable() // left empty where /proc is missing
	w.add(&record.Record{
		UID: uint32(os.Geteuid()), PID: os.Getpid(), Program: program, Call: call,
		Object: record.Node{Kind: KindLog, ID: id, Name: w.repo.Path}, Detail: detail,
	}, prev)
}

// flush writes the records first and the head second. A writer killed between
// the two leaves a log that is ahead of its head, which resume accepts.
func (w *Writer) flush() error {
	if len(w.buf) == 0 {
		return nil
	}
	next := head{w.last, w.stored.size + int64(len(w.buf))}
	_, err := w.file.WriteAt(w.buf, w.stored.size)
	if err != nil {
		err = failure(w.repo.Path, err)
	} else {
		err = writeHead(w.headFile, next)
	}
	if err != nil {
		// The acts will be refused, so their records must not stand.
		_ = w.file.Truncate(w.stored.size) // failing that, the next writer finds a torn line
		return err
	}
	w.stored, w.buf = next, w.buf[:0]
	return nil
}

func (w *Writer) userName(uid uint32) string {
	name, ok := w.users[uid]
	if !ok {
		name = strconv.FormatUint(uint64(uid), 10)
		if u, err := user.LookupId(name); err == nil {
			name = u.Username
		}
		if len(w.users) >= 1024 {
			clear(w.users)
		}
		w.users[uid] = name
	}
	return name
}
