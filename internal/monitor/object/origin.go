package object

import "golang.org/x/sys/unix"

// Origin returns the path of the last file that r's label passed through, or "".
// Pipes, sockets and processes only hand a label on.
func (r Rise) Origin() string {
	switch o := r.FromObject; {
	case o == nil && r.FromProcess != nil:
		return r.FromProcess.Origin
	case o == nil:
		return ""
	case o.Disk != nil && o.Disk.Type() != unix.S_IFSOCK || o.Identity != "" && o.Inflow == nil:
		return o.Name
	case o.Proc != nil && o.Proc.Process != nil:
		return o.Proc.Process.Origin
	default:
		return o.Origin
	}
}
