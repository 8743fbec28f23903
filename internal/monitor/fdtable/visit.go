package fdtable

// A command that joins a named session brings descriptors, which count as inherited.

import (
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A broughtTerminal can be opened again, by its name or as /dev/tty, for as long as its visit lasts.
type broughtTerminal struct {
	file   int // O_PATH
	device uint64
	path   string
}

// Receive describes the monitor's descriptor own, which is to be the descriptor number of v's command.
// earlier has those that came before it. After hold.ErrBusy it can be run again.
func (ft *Tables) Receive(v *object.Visit, earlier map[int]*object.Entry, number, own int) (*object.Description, error) {
	f, _, err := ft.hold.FileAt(own)
	if err != nil {
		return nil, err
	}
	flags, err := unix.FcntlInt(uintptr(own), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	var d *object.Description
	if _, notTerminal := unix.IoctlGetTermios(own, unix.TCGETS); notTerminal == nil {
		d = ft.world.Reach(object.NewDescription(f, flags), v.Keyboard, v.Screen)
		err = ft.noteTerminal(v, f)
	} else if err = ft.hold.Lock(); err == nil { // inheritOne would wait for it
		d, err = ft.inheritOne(&object.Process{Files: earlier}, own)
	}
	if err != nil {
		return nil, err
	}
	if o := d.Out; o.Exit != nil && o.Kind == object.KindPipe && o.Name == streamName(own) {
		o.Name, d.In.Name, o.Ceiling = streamName(number), streamName(number), v.Output
	}
	if disk := d.Inode.Disk; disk != nil {
		if disk.Limit != nil {
			disk.Limit, disk.Expires = new(v.Output), 0
		}
		disk.FD = own
		ft.hold.Lend(&disk.FD)
	}
	d.Unchosen, d.Collection.Inherited = true, true
	return d, nil
}

// streamName names an inherited pipe or socket.
func streamName(fd int) string {
	if fd <= unix.Stderr {
		return "standard " + [...]string{"input", "output", "error"}[fd]
	}
	return "descriptor " + strconv.Itoa(fd)
}

func (ft *Tables) noteTerminal(v *object.Visit, f *state.File) error {
	if _, has := ft.brought[v]; has || DeviceOf(f) == DevPtmx || DeviceOf(f) == DevTTY {
		return nil
	}
	file, err := unix.Open(kernel.FDPath(f.FD), unix.O_PATH|unix.O_CLOEXEC, 0)
	if err == nil {
		ft.brought[v] = broughtTerminal{file, DeviceOf(f), f.Path}
	}
	return err
}

// visitAt returns a visit that has brought the terminal with that device number, or nil.
// The commands of a pipeline bring the same one, and then none may be passed by for a lower --output.
func (ft *Tables) visitAt(device uint64) (found *object.Visit) {
	for v, terminal := range ft.brought {
		if terminal.device == device && (found == nil || v.Output.Leq(found.Output)) {
			found = v
		}
	}
	return found
}

// Dismiss takes v's terminal from the session. What the command has left running
// may still print there, and cannot read what the user goes on to type.
func (ft *Tables) Dismiss(v *object.Visit) {
	if terminal, has := ft.brought[v]; has {
		unix.Close(terminal.file)
		delete(ft.brought, v)
	}
	key := v.Keyboard.Key()
	gone := object.Rigid(object.KindTerminal, "the terminal", label.No, "the command that brought it has ended")
	gone.Hushed = true
	for _, d := range ft.world.Openings(key) {
		ft.world.Reach(d, gone, d.Out)
	}
	*v.Keyboard = *gone // for a descriptor that is on its way in a message
	ft.world.RecallObject(nil, key)
}
