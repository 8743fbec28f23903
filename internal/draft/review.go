package draft

// A version that was committed before the session began needs no approval. It is looked for while
// the session runs, so that the user's editor follows a checkout, and once more at the end.

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/draft/commits"
	"ixlab/internal/draft/tree"
	"ixlab/pkg/label"
)

// A reviewer belongs to one goroutine at a time.
type reviewer struct {
	*Holder
	repositories []commits.Repository
	seen         map[string]tree.Stamp // each stand-in as it was last reviewed
}

// A candidate is a version that this session has left.
type candidate struct {
	commits.Version
	name    string
	version string // as Stamp.Version gives it
}

// reviewInterval is the least time between two reviews.
const reviewInterval = 300 * time.Millisecond

// keepUp reviews from the session's first change until stop is closed.
// Git then runs in the private home, so it must be the system's own.
func (r *reviewer) keepUp(stop <-chan struct{}) {
	select {
	case <-stop:
		return
	case <-r.changed:
	}
	for wait := reviewInterval; r.w.git.IsSystems(); {
		select {
		case <-stop:
			return
		case <-time.After(wait):
		}
		began := time.Now()
		_ = r.review(true) // the last review tries again, and reports
		wait = max(reviewInterval, 20*time.Since(began))
	}
}

// review marks the items whose versions are committed. While the session is running it also writes those to the project.
func (r *reviewer) review(running bool) (err error) {
	r.w.mutex.Lock()
	touched := maps.Clone(r.touched)
	r.w.mutex.Unlock()
	var candidates []candidate
	var versions []commits.Version
	for name, earlier := range touched {
		if c, ok := r.candidate(name, running); ok && c.version != earlier {
			candidates, versions = append(candidates, c), append(versions, c.Version)
		}
	}
	for i, committed := range r.w.git.Committed(r.repositories, versions) {
		c := candidates[i]
		failure := r.w.inTurn(func() error {
			it, err := r.w.loadItem(itemDirectory(c.name))
			if err != nil || !committed && c.version != it.Users {
				return nil //nolint:nilerr // the session has removed the file again, or else the listing says what is wrong
			}
			if it.Committed = c.version; running {
				return cmp.Or(r.w.saveItem(it), r.writeThrough(it, c))
			}
			return r.w.saveItem(it)
		})
		if failure != nil {
			delete(r.seen, c.name)
			err = failure
		}
	}
	return err
}

// candidate reads a stand-in that has changed since its last review. A removal is judged only at the end, since that depends on HEAD.
func (r *reviewer) candidate(name string, running bool) (c candidate, ok bool) {
	it := item{dir: itemDirectory(name)}
	source := r.w.standIn(it)
	now, err := source.Stamp()
	if err != nil || now.Exists() && now == r.seen[name] || !now.Exists() && running {
		return c, false
	}
	if !now.Exists() {
		source = r.w.backup(it)
	} else if time.Since(time.Unix(0, now.Changed)) > reviewInterval { // else a further write could leave the stamp as it is
		r.seen[name] = now
	}
	c.Version, ok = versionOf(source, r.real.File(name).Path())
	if c.Removed = !now.Exists(); !c.Removed {
		now.Sum = fmt.Sprintf("%x", sha256.Sum256(c.Contents))
	}
	c.name, c.version = name, now.Version()
	return c, ok
}

// versionOf reads a regular file that is to be at a path. A link is never taken for committed, since what it leads to need not be.
func versionOf(f tree.File, at string) (v commits.Version, ok bool) {
	s, err := f.Stamp()
	if err != nil || s.Type() != unix.S_IFREG || s.Size > commits.MostBytes {
		return v, false
	}
	contents, err := f.Read(commits.MostBytes)
	return commits.Version{Path: at, Contents: contents, Executable: s.Mode&0o100 != 0}, err == nil
}

// writeThrough writes a committed version into the file under its stand-in. To replace that file would take
// the stand-in away, in the midst of whatever git is doing. A labelled file waits for the session's end.
func (r *reviewer) writeThrough(it item, c candidate) error {
	real := r.real.File(it.Name)
	now, err := r.w.standIn(it).Summed()
	if err != nil || now.Version() != c.version || it.Base.Version() == c.version || it.Root == "" {
		return err
	}
	for _, f := range []tree.File{real, r.w.standIn(it)} {
		if info, err := describe(r.dir, f, real.Path()); err != nil || info.Label != label.Bottom {
			return err
		}
	}
	if current, err := r.w.isCurrent(it, real); err != nil || !current {
		return err
	}
	file, err := real.Open(unix.O_WRONLY)
	if err != nil {
		return nil //nolint:nilerr // it is read-only or a link, and is replaced at the end
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || info.Sys().(*syscall.Stat_t).Nlink != 1 {
		return err
	}
	// With the room taken first, a full disk leaves the file as it was.
	if err := unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, int64(len(c.Contents))+1); err != nil {
		return err
	}
	if _, err := file.Write(c.Contents); err != nil {
		return err
	}
	if err := cmp.Or(file.Truncate(int64(len(c.Contents))), unix.Fchmod(int(file.Fd()), now.Mode&0o777)); err != nil {
		return err
	}
	if it.Base, err = real.Summed(); err != nil {
		return err
	}
	return r.w.saveItem(it)
}
