package object

import "ixlab/pkg/label"

// A Rise is of one process or one object, because of one of the other kind or
// a process that shares its memory.
type Rise struct {
	Process     *Process
	Object      *Object
	To          label.Label
	FromProcess *Process
	FromObject  *Object
	How         string
}
