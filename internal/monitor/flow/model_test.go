package flow_test

import (
	"errors"
	"maps"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A machine stands in for the kernel, the disk and the log.
type machine struct {
	world    *object.World
	files    map[state.ID]check.File
	unmapped map[*object.Space]map[object.Key]bool // munmap is not trapped
	locked   bool
	objects  bool // another session objects to every raise of a file
	records  []audit.Record
}

// folder holds every file.
var folder = state.ID{Ino: 100}

func (m *machine) Refresh(o *object.Object) error {
	if o.Disk != nil && o.File != m.files[o.Disk.ID] {
		o.File, o.Changed = m.files[o.Disk.ID], m.world.Tick()
		o.Disk.Info.Full = o.Full
	}
	return nil
}

func (m *machine) Secure() error {
	if m.locked {
		return nil
	}
	m.locked = true
	return hold.ErrAgain
}

func (m *machine) Warn(*object.Object, label.Label) error {
	if m.objects {
		return errors.New("another session objects")
	}
	return nil
}

func (m *machine) StoreLabel(o *object.Object, e state.Entry) error {
	if !m.locked {
		return errors.New("a label was stored without the lock")
	}
	f := m.files[o.Disk.ID]
	f.Label = e.Label
	m.files[o.Disk.ID] = f
	return nil
}

func (m *machine) StillMapped(s *object.Space, key object.Key) bool {
	maps.DeleteFunc(s.Mappings, func(key object.Key, _ object.Mapping) bool { return m.unmapped[s][key] })
	delete(m.unmapped, s)
	_, mapped := s.Mappings[key]
	return mapped
}

// Confirm has nothing to do, since the model closes a descriptor in its table too.
func (*machine) Confirm(*object.Process, func(*object.Entry) bool) {}

func (m *machine) WhereIs(p *object.Process, fd int) []state.ID { return m.Locate(p.Files[fd].In) }

func (m *machine) Locate(o *object.Object) []state.ID {
	if o.Disk == nil {
		return []state.ID{{}}
	}
	return []state.ID{o.Disk.ID, folder}
}

func (m *machine) Halt(tasks []*tracee.Task) {
	for _, t := range tasks {
		m.world.Threads[t.ID()].Land()
	}
}

func (m *machine) HaltPromptly(tasks []*tracee.Task)  { m.Halt(tasks) }
func (m *machine) BeginStepping(tasks []*tracee.Task) { m.Halt(tasks) }

func (m *machine) Write(records ...audit.Record) error {
	m.records = append(m.records, records...)
	return nil
}

func (*machine) Handle(*object.Object) (int, error)           { return -1, nil }
func (*machine) RaiseStream(state.Stream, label.Label) error  { return nil }
func (*machine) Hear(*object.Inflow)                          {}
func (*machine) Storable(*object.Object) error                { return nil }
func (*machine) MayLabel(*object.Thread, *object.Object) bool { return true }
func (*machine) Appends(*object.Object) bool                  { return false }
func (*machine) ForceAppend(*object.Object) error             { return nil }
func (*machine) Global() audit.Mask                           { return audit.Changes }
func (*machine) Off() bool                                    { return false }
func (*machine) Poison(uint8) audit.Mask                      { return 0 }
