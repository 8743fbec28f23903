package object

// A Kind is the sort of thing that an object is.
type Kind uint8

// The kinds.
const (
	KindFile Kind = iota
	KindDirectory
	KindDevice
	KindTerminal
	KindPipe
	KindSocket
	KindNetwork // an address, or the host that has it
	KindMemory  // shared memory, and the kernel's nameless objects, such as an epoll set
	KindProcess
	KindPointer // a seek pointer
	KindLog
	KindSession // no object at all, but something that a refusal names
)

var kindNames = [...]string{"file", "directory", "device", "terminal", "pipe", "socket", "network", "memory", "process", "pointer", "log", "session"}

// String returns the word for k in messages and audit records.
func (k Kind) String() string { return kindNames[k] }
