package fdtable

// The session's sockets that can be sent to, by name and by port.

import (
	"slices"

	"ixlab/internal/monitor/object"
)

// A socketKey is where a socket receives: a Unix name, or else a TCP or UDP port.
type socketKey struct {
	name     object.SocketName
	port     uint16
	datagram bool
}

// A socketIndex has every socket that may receive, and some that have been closed. The zero value is ready for use.
type socketIndex struct {
	at      map[socketKey][]*object.Description
	keys    map[*object.Description]socketKey
	sweepAt int // the size at which closed sockets are next looked for
}

func (x *socketIndex) add(d *object.Description, key socketKey) {
	if x.at == nil {
		x.at, x.keys = map[socketKey][]*object.Description{}, map[*object.Description]socketKey{}
	}
	x.at[key], x.keys[d] = append(x.at[key], d), key
}

func (x *socketIndex) remove(d *object.Description) {
	key, has := x.keys[d]
	if !has {
		return
	}
	delete(x.keys, d)
	x.at[key] = slices.DeleteFunc(x.at[key], func(other *object.Description) bool { return other == d })
	if len(x.at[key]) == 0 {
		delete(x.at, key)
	}
}
