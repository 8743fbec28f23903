package object

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/withhold"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Description is an open file, shared by fork and dup.
type Description struct {
	ID       state.ID
	FileType uint32
	Readable bool
	Writable bool
	Feigned  bool // it stands for an O_PATH one, but the kernel would let it be read

	In, Out   *Object // what reads and writes reach
	Inode     *Object // what fstat and fchmod do
	Under     *Object // the labelled directories that it was opened through, if any
	Pointer   *Pointer
	Socket    *Socket
	Directory *Directory // as last learnt, if it is one
	Unchosen  bool       // inherited by the session, or a new pipe or file whose name is no lower than its maker
	Locked    bool       // it may hold a lock, which ends with its last descriptor
	Zero      bool       // /dev/zero, whose shared mappings are shared memory
	Eventfd   bool       // it was made by eventfd in the session
	Changed   uint64     // the clock when any of these was replaced

	ruledBy  *check.Rules  // the last that it was checked against,
	allowed  check.Rights  // and for what
	Withheld withhold.Line // what its readers get in place of the stream

	Collection Collection

	blame map[label.Label]int // see Process.BlameSuspect

	holding
}

// A Pointer is the label of a seek pointer, or of how much has been taken from
// a stream. Under --flows data there are none.
type Pointer struct {
	Label   label.Label
	Changed uint64
	From    *Process // who raised it last

	user *Description // the last that was found to move it,
	key  Key          // and what that read then
}

// Position returns the pointer that a read of d moves, if any. The next reader
// of a stream can tell how much the last one took; its writers use no pointer.
func (wo *World) Position(d *Description) *Pointer {
	at := wo.position(d)
	if at != nil {
		at.user, at.key = d, d.In.Key()
	}
	return at
}

func (wo *World) position(d *Description) *Pointer {
	switch {
	case d.Pointer != nil || wo.Terms.DataOnly:
		return d.Pointer
	case d.Socket != nil:
		return &d.Socket.Taken
	case d.In.Disk != nil && d.FileType == unix.S_IFIFO:
		if wo.fifos[d.ID] == nil {
			wo.fifos[d.ID] = new(Pointer)
		}
		return wo.fifos[d.ID]
	case d.In.Serial != 0: // not a device, or the keyboard that the shell shares with all
		return &d.In.taken
	}
	return nil
}

// An Entry is one descriptor of one process, which may have closed it since; see
// family/descriptors.go. A descriptor that comes without a trap is identified when first used.
type Entry struct {
	*Description
	// The safe-to-read and safe-to-write bits, as the clock when each was set.
	// Any later change to a label concerned clears them.
	SafeRead, SafeWrite uint64
	Vouched             uint64 // the clock when its untrapped use was found to change nothing
	UnsafeToRead        bool   // as of its last review, so its process is stepped or has a tripwire for it
	UnsafeToWrite       bool   // likewise
	Checked             bool   // not exempt
	PlacedHigh          bool   // its process was above bottom when it got this number
}

// Safe reports whether a safe bit that was set at since still holds between p and o.
func (e *Entry) Safe(since uint64, p *Process, o *Object) bool {
	return since > max(p.changed, o.Changed, e.Changed) && (e.Pointer == nil || since > e.Pointer.Changed)
}

// Settled reports whether a read or a write through e needs no check, because
// no label concerned has changed since the last one passed.
func (wo *World) Settled(p *Process, e *Entry, writing bool) bool {
	if writing {
		return e.Safe(e.SafeWrite, p, e.Out)
	}
	at := wo.Position(e.Description)
	return e.Safe(e.SafeRead, p, e.In) && (at == nil || at.Changed <= e.SafeRead) && (e.Under == nil || e.Under.Label.Leq(p.Label))
}

// View returns e as pkg/check sees it, for a call that does or does not use the pointer at.
func (e *Entry) View(at *Pointer, seeks bool) check.Descriptor {
	d := check.Descriptor{Exempt: !e.Checked}
	if seeks && at != nil {
		d.Seekable, d.Seek = true, at.Label
	}
	return d
}

// NewDescription returns one for f, opened with flags, that leads nowhere yet.
func NewDescription(f *state.File, flags int) *Description {
	mode := flags & (unix.O_ACCMODE | unix.O_PATH)
	return &Description{
		ID: f.ID(), FileType: f.Type(),
		Readable: mode == unix.O_RDONLY || mode == unix.O_RDWR,
		Writable: mode == unix.O_WRONLY || mode == unix.O_RDWR,
	}
}

// Reach sets what d leads to, for a stream.
func (wo *World) Reach(d *Description, in, out *Object) *Description {
	moves := len(d.holders) > 0 && d.In != in
	if moves || len(d.holders) > 0 && d.Out != out && wo.Terms.FreeWrites {
		wo.Doubt(d)
	}
	d.In, d.Out, d.Inode, d.Changed = in, out, wo.Public, wo.Tick()
	if moves && len(d.holders) > 0 {
		wo.unfile(d)
		wo.file(d)
	}
	return d
}

// Cause returns what to blame for a rise in using o at s: o, or else s.
func (s *Pointer) Cause(p *Process, o *Object) *Object {
	if s == nil || s.From == nil || !o.Label.Leq(p.Label) {
		return o
	}
	return &Object{Kind: KindPointer, Name: o.Name, Proc: &ProcFile{Process: s.From}}
}

// Queue returns what a datagram sent to d is written to.
func (d *Description) Queue() *Object {
	if d.Out.Exit != nil {
		return d.Out
	}
	return d.In
}

// NewEntry returns one for a descriptor that p is getting.
func (p *Process) NewEntry(d *Description) *Entry {
	return &Entry{Description: d, PlacedHigh: p.Label != label.Bottom}
}

// HeldBy notes where the monitor can borrow e, to read its label.
func (e *Entry) HeldBy(t *Thread, fd int) {
	if d := e.Inode.Disk; d != nil {
		d.Holder, d.HeldAs = t, fd
	}
}

// WriteRights returns what the path rules must allow for d to be written at any position.
func (d *Description) WriteRights() check.Rights {
	if d.FileType == unix.S_IFREG {
		return check.MayAppend | check.MayWrite
	}
	return check.MayAppend
}

// Permits reports whether rules are known to allow need of d. They concern only files on disk.
func (d *Description) Permits(rules *check.Rules, need check.Rights) bool {
	return rules == nil || d.Inode.Disk == nil || d.ruledBy == rules && d.allowed.Has(need)
}

// Permit notes that they do.
func (d *Description) Permit(rules *check.Rules, need check.Rights) {
	if d.ruledBy != rules {
		d.ruledBy, d.allowed = rules, 0
	}
	d.allowed |= need
}
