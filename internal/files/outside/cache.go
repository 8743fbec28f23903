package outside

import (
	"errors"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Cache reads and writes the labels of a tree's regular files in fewer system
// calls than package state, which serves any file and so goes through /proc. It
// decides no label itself: it remembers what state said of a file that was alike
// in every way that matters, and leaves all else to state. It serves one
// goroutine, for one batch of files.
type Cache struct {
	d      *state.Dir
	inside string // the prefix of paths in the state directory
	euid   uint32

	described map[likeness]*state.Info
	decoded   map[string]*state.Entry // nil for a damaged value
	written   state.Entry
	encoded   []byte // of written

	dir      int  // of the last file that At was asked about
	internal bool // dir is in the state directory
	path     []byte
	value    [256]byte
}

// likeness is all that a regular file's Info depends on.
type likeness struct {
	stored       *state.Entry // nil if there is no attribute
	place        state.Place
	mountID      uint64
	major, minor uint32
	owner        uint32
	attributes   uint64
}

// NewCache returns an empty cache.
func NewCache(d *state.Dir) *Cache {
	return &Cache{d: d, inside: d.Path() + "/", euid: uint32(os.Geteuid()), dir: -1,
		described: map[likeness]*state.Info{}, decoded: map[string]*state.Entry{}}
}

// Describe is state.Dir.Describe, quicker if f is open for reading.
func (c *Cache) Describe(f *state.File) state.Info {
	if f.Type() != unix.S_IFREG || strings.HasPrefix(f.Path, c.inside) {
		return c.d.Describe(f)
	}
	stored, ok := c.decode(unix.Fgetxattr(f.FD, state.Attribute, c.value[:]))
	like, alike := c.likenessOf(&f.Stat, f.Path, stored)
	if !ok || !alike {
		return c.d.Describe(f)
	}
	if info := c.described[like]; info != nil {
		return *info
	}
	return c.learn(like, f)
}

// Store is state.Dir.Store, quicker if f is open for reading. It is for an
// entry that pkg/check has allowed for f.
func (c *Cache) Store(f *state.File, e state.Entry) error {
	// The zero entry may mean removing the attribute.
	if f.Type() == unix.S_IFREG && e != (state.Entry{}) {
		if e != c.written {
			c.written, c.encoded = e, e.Encode()
			if _, err := state.Decode(c.encoded); err != nil {
				c.encoded = nil
			}
		}
		if c.encoded != nil && unix.Fsetxattr(f.FD, state.Attribute, c.encoded, 0) == nil {
			return nil
		}
	}
	return c.d.Store(f, e)
}

// decode takes the result of reading the attribute into c.value. It returns
// nil if there is none, and false if it is unreadable or damaged.
func (c *Cache) decode(n int, err error) (stored *state.Entry, ok bool) {
	if err != nil {
		return nil, errors.Is(err, unix.ENODATA)
	}
	stored, seen := c.decoded[string(c.value[:n])]
	if !seen {
		if e, err := state.Decode(c.value[:n]); err == nil {
			stored = &e
		}
		c.decoded[string(c.value[:n])] = stored
	}
	return stored, stored != nil
}

// likenessOf reports false for a file that is not regular, or whose default
// label depends on groups and access control lists, or on its very path.
func (c *Cache) likenessOf(st *unix.Statx_t, path string, stored *state.Entry) (likeness, bool) {
	shared := c.euid != 0 && c.euid != st.Uid && st.Mode&0o022 != 0
	if stored == nil {
		l, _ := c.d.Remembered(path) // NO if it is damaged
		shared = shared || l != label.Bottom
	}
	return likeness{stored, c.d.PlaceOf(path, false), st.Mnt_id, st.Dev_major, st.Dev_minor, st.Uid, st.Attributes},
		st.Mode&unix.S_IFMT == unix.S_IFREG && !shared
}

// learn asks state about f, and remembers the answer unless f has changed since
// its likeness was taken.
func (c *Cache) learn(like likeness, f *state.File) state.Info {
	info := c.d.Describe(f)
	if info.Problem == nil && !info.Internal && info.Stored == (like.stored != nil) && (!info.Stored || info.Entry == *like.stored) {
		c.described[like] = &info
	}
	return info
}
