package state

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/raised"
)

const (
	defaultPatience = 5 * time.Second
	probeInterval   = 20 * time.Millisecond
)

// roster remembers the list of sessions until the shared counter moves.
type roster struct {
	own      atomic.Pointer[Session]
	patience time.Duration // 0 means defaultPatience

	mu    sync.Mutex
	valid bool
	seen  uint64
	ids   []string
}

// sessions lists the sessions other than d's own. Some may be dead.
func (d *Dir) sessions() ([]string, error) {
	r := &d.roster
	r.mu.Lock()
	defer r.mu.Unlock()
	now := d.lock.page.roster.Load()
	if r.valid && r.seen == now {
		return r.ids, nil
	}
	entries, err := os.ReadDir(d.join(sessionsName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot list the live sessions: %w", err)
	}
	var ids []string
	own := r.own.Load()
	for _, e := range entries {
		if e.Type() == fs.ModeSocket && !strings.HasSuffix(e.Name(), newSuffix) && (own == nil || e.Name() != own.id) {
			ids = append(ids, e.Name())
		}
	}
	r.valid, r.seen, r.ids = true, now, ids
	return ids, nil
}

// anySession reports whether another session, even a paused one, may be alive.
func (d *Dir) anySession() bool {
	ids, err := d.sessions()
	for _, id := range ids {
		if d.alive(id) {
			return true
		}
	}
	return err != nil
}

// OldestSession returns when the oldest live session began, d's own included, or zero if there is none.
func (d *Dir) OldestSession() (began time.Time, err error) {
	ids, err := d.sessions()
	if own := d.roster.own.Load(); own != nil {
		ids = append([]string{own.id}, ids...)
	}
	for _, id := range ids {
		var s unix.Stat_t
		if unix.Fstatat(d.fd, sessionsName+"/"+id, &s, 0) != nil { // it has ended
			continue
		}
		if bound := time.Unix(s.Mtim.Unix()); (began.IsZero() || bound.Before(began)) && d.alive(id) {
			began = bound
		}
	}
	return began, err
}

// alive clears away the socket of a session that was killed. In doubt it says yes.
func (d *Dir) alive(id string) bool {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return true
	}
	defer unix.Close(fd)
	err = unix.Connect(fd, d.address(id))
	if errors.Is(err, unix.ECONNREFUSED) {
		_ = d.clearAway(id, id)
		d.lock.page.roster.Add(1)
		return false
	}
	return !errors.Is(err, unix.ENOENT)
}

// excused reports whether a session owes no answer, being dead, paused, or
// stopped with no interest in the files.
func (d *Dir) excused(id string, files []ID) bool {
	return !d.alive(id) || d.paused(id) || d.unconcerned(id, files)
}

func (d *Dir) paused(id string) bool {
	var s unix.Stat_t
	return unix.Fstatat(d.fd, sessionsName+"/"+id, &s, 0) == nil && s.Mode&pausedBit != 0
}

// mayPassOver is excused for a request. A paused session is left a note of a Recall, which
// it reads before it goes on; one that has gone on meanwhile may have missed that, and is asked.
func (d *Dir) mayPassOver(id string, r Request, files []ID) bool {
	if r.Kind != Recall || !d.paused(id) {
		return !d.alive(id) || r.Kind != Recall && d.paused(id) || d.unconcerned(id, files)
	}
	err := raised.Tell(d.path, id, raised.Note{Dev: r.File.Dev, Ino: r.File.Ino, Label: r.Label})
	return !d.alive(id) || err == nil && d.paused(id)
}

// heldUp reports whether a session is stopped, has met one of the files, and has not paused.
// Its processes may still be running, so none of those files can be relabelled.
func (d *Dir) heldUp(id string, files []ID) bool {
	pid, seen := d.glimpse(id, files)
	return len(files) > 0 && seen && pid != 0 && stopped(pid) && !d.excused(id, files)
}

// noneHeldUp gives such sessions a moment to be continued, and names one that is not.
func (d *Dir) noneHeldUp(files []ID) error {
	ids, err := d.sessions()
	deadline := time.Now().Add(d.patience())
	for _, id := range ids {
		for ; d.heldUp(id, files); time.Sleep(probeInterval) {
			if time.Now().After(deadline) {
				return d.silence(id, errSilent)
			}
		}
	}
	return err
}

func (d *Dir) patience() time.Duration { return cmp.Or(d.roster.patience, defaultPatience) }

// Ask sends r to every live session that is not paused, other than the one
// registered through d. It returns the replies that came, and an error if a
// session stayed silent for five seconds. With no other session it makes no
// system call. A Recall passes over a stopped session that has never
// described or labelled the file, and a session does not wait for one that has.
func (d *Dir) Ask(r Request) ([]Reply, error) {
	if r.Kind == Recall {
		return d.ask(r, []ID{r.File})
	}
	return d.ask(r, nil)
}

// ask sends a request that concerns only the files, if any are given.
func (d *Dir) ask(r Request, files []ID) ([]Reply, error) {
	ids, err := d.sessions()
	if len(ids) == 0 {
		return nil, err
	}
	r.Cause = r.Cause[:min(len(r.Cause), maxCause)]
	request, err := json.Marshal(envelope{protocolVersion, r})
	if err != nil {
		return nil, err
	}
	var replies []Reply
	var failure error
	for _, id := range ids {
		if d.mayPassOver(id, r, files) {
			continue
		}
		deadline := time.Now().Add(d.patience())
		switch reply, err := d.exchange(id, files, request, deadline); {
		case err == nil:
			replies = append(replies, reply)
		case failure == nil && !d.mayPassOver(id, r, files):
			failure = d.silence(id, err)
		}
	}
	return replies, failure
}

// silence names a session that has not answered, and what would cure that.
func (d *Dir) silence(id string, err error) error {
	switch pid, _ := d.glimpse(id, nil); {
	case pid == 0:
		return fmt.Errorf("session %s does not answer: %w", id, err)
	case stopped(pid):
		return fmt.Errorf("session %s does not answer: its labsh, process %d, is stopped; `kill -CONT %[2]d` continues it", id, pid)
	default:
		return fmt.Errorf("session %s, of process %d, does not answer: %w", id, pid, err)
	}
}

// announce is ask for a request that any session may turn down.
func (d *Dir) announce(r Request, files []ID) error {
	replies, err := d.ask(r, files)
	for _, reply := range replies {
		if reply.Refused != "" {
			return fmt.Errorf("session %s objects: %s", reply.Session, reply.Refused)
		}
	}
	return err
}

var errSilent = errors.New("it may be stopped; continue or end it")

func (d *Dir) exchange(id string, files []ID, request []byte, deadline time.Time) (Reply, error) {
	monitor := d.roster.own.Load() != nil // which has its own processes to serve
	waiting := func() bool {
		return time.Now().Before(deadline) && !d.excused(id, files) && (!monitor || !d.heldUp(id, files))
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return Reply{}, err
	}
	defer unix.Close(pair[0])
	err = d.send(id, request, pair[1], waiting)
	unix.Close(pair[1])
	if err != nil {
		return Reply{}, err
	}
	var line []byte
	for buf := make([]byte, 4096); !bytes.HasSuffix(line, []byte("\n")); {
		n := 0
		if await(pair[0], unix.POLLIN, probeInterval) {
			if n, _ = unix.Read(pair[0], buf); n <= 0 {
				time.Sleep(probeInterval) // hung up: it is dying, which the next probe will show
			}
		}
		if n > 0 && len(line) < maxReply {
			line = append(line, buf[:n]...)
		} else if !waiting() {
			return Reply{}, errSilent
		}
	}
	var reply Reply
	err = json.Unmarshal(line, &reply)
	return reply, err
}

func (d *Dir) send(id string, request []byte, replyTo int, waiting func() bool) error {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if err := unix.Connect(fd, d.address(id)); err != nil {
		return err
	}
	for {
		err := unix.Sendmsg(fd, request, unix.UnixRights(replyTo), nil, unix.MSG_NOSIGNAL)
		if !errors.Is(err, unix.EAGAIN) {
			return err
		}
		if !await(fd, unix.POLLOUT, probeInterval) && !waiting() {
			return errSilent
		}
	}
}
