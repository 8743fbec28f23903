package gitfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	gitbinary "github.com/go-git/go-git/v5/utils/binary"
)

// The modes of entries, in the index and in trees.
const (
	ModeTree       = 0o040000
	ModeFile       = 0o100644
	ModeExecutable = 0o100755
	ModeLink       = 0o120000
	ModeSubmodule  = 0o160000
)

// A Version is what a tree or the index has at a path. The zero value is nothing.
type Version struct {
	Mode uint32
	ID   ID
}

// A Stat is what git remembers of a file, so as not to read it again. The zero value matches no file.
type Stat struct{ Changed, ChangedNanos, Modified, ModifiedNanos, Device, Inode, User, Group, Size uint32 }

// An Entry is a line of the index.
type Entry struct {
	Path string
	Version
	Stage uint8 // 0, or one side of a conflict
	Stat  Stat

	AssumeUnchanged, SkipWorktree, IntentToAdd bool
}

const (
	flagAssume, flagExtended, flagLength = 0x8000, 0x4000, 0xfff
	flagSkip, flagIntent                 = 0x4000, 0x2000
)

var errIndex = errors.New("it is not an index that git wrote")

// ParseIndex returns the entries of an index. Of the extensions, which are caches, it follows
// only that of a split index: shared returns the contents of the file that holds the other part.
func ParseIndex(data []byte, h Hash, shared func(ID) []byte) ([]Entry, error) {
	if len(data) < 12+h.Size() || string(data[:4]) != "DIRC" {
		return nil, errIndex
	}
	version, count := be32(data[4:]), be32(data[8:])
	if data = data[12 : len(data)-h.Size()]; version < 2 || version > 4 || int(count) > len(data)/(40+h.Size()) {
		return nil, errIndex
	}
	entries, previous := make([]Entry, count), ""
	for i := range entries {
		size := entries[i].parse(data, h, version, previous)
		if size == 0 || size > len(data) {
			return nil, errIndex
		}
		data, previous = data[size:], entries[i].Path
	}
	for len(data) >= 8 && int(be32(data[4:])) <= len(data)-8 {
		body := data[8 : 8+be32(data[4:])]
		if string(data[:4]) == "link" {
			return joinSplit(entries, body, h, shared)
		}
		data = data[8+len(body):]
	}
	return entries, nil
}

func be32(b []byte) uint32 { return binary.BigEndian.Uint32(b) }

// parse fills in the entry, and returns its size, or 0 if it is malformed.
func (e *Entry) parse(data []byte, h Hash, version uint32, previous string) int {
	const longestPath = 4096
	at := 40 + h.Size() + 2
	if len(data) < at+2 {
		return 0
	}
	word := func(i int) uint32 { return be32(data[4*i:]) }
	e.Stat = Stat{word(0), word(1), word(2), word(3), word(4), word(5), word(7), word(8), word(9)}
	e.Version = Version{word(6), ID(data[40 : at-2])}
	flags := binary.BigEndian.Uint16(data[at-2:])
	e.Stage, e.AssumeUnchanged = uint8(flags>>12&3), flags&flagAssume != 0
	if flags&flagExtended != 0 {
		more := binary.BigEndian.Uint16(data[at:])
		e.SkipWorktree, e.IntentToAdd, at = more&flagSkip != 0, more&flagIntent != 0, at+2
	}
	if version == 4 { // the path begins as the previous one does
		r := bytes.NewReader(data[at:])
		cut, err := gitbinary.ReadVariableWidthInt(r)
		if err != nil || cut < 0 || cut > int64(len(previous)) {
			return 0
		}
		e.Path, at = previous[:len(previous)-int(cut)], len(data)-r.Len()
	}
	length := bytes.IndexByte(data[at:], 0)
	if length < 0 || len(e.Path)+length > longestPath {
		return 0
	}
	if e.Path += string(data[at : at+length]); version == 4 {
		return at + length + 1
	}
	return (at + length + 8) &^ 7
}

// joinSplit applies the entries of a split index to those of its shared part.
func joinSplit(own []Entry, link []byte, h Hash, shared func(ID) []byte) ([]Entry, error) {
	if len(link) < h.Size() || shared == nil {
		return nil, errIndex
	}
	id := ID(link[:h.Size()])
	if id.IsZero() {
		return own, nil
	}
	base, err := ParseIndex(shared(id), h, nil)
	if err != nil {
		return nil, err
	}
	deleted, rest := bitmap(link[h.Size():], len(base))
	replaced, _ := bitmap(rest, len(base))
	var all []Entry
	for i, e := range base {
		if replaced[i] && len(own) > 0 {
			own[0].Path = e.Path
			e, own = own[0], own[1:]
		}
		if !deleted[i] {
			all = append(all, e)
		}
	}
	return append(all, own...), nil
}

// bitmap returns the first n bits of a bitmap in git's EWAH form, and what follows it.
func bitmap(data []byte, n int) (bits []bool, rest []byte) {
	bits = make([]bool, n)
	if len(data) < 12 || int(be32(data[4:])) > (len(data)-12)/8 {
		return bits, nil
	}
	words := data[8 : 8+8*int(be32(data[4:]))]
	at, literals := 0, uint64(0)
	for chunk := range slices.Chunk(words, 8) {
		word, run := binary.BigEndian.Uint64(chunk), uint64(1)
		if literals > 0 {
			literals--
		} else { // it gives a run of equal words, and the number of literal ones after that
			word, run, literals = -(word & 1), word>>1&(1<<32-1), word>>33
		}
		for i := uint64(0); i < 64*run && at < n; i, at = i+1, at+1 {
			bits[at] = word>>(i%64)&1 != 0
		}
	}
	return bits, data[12+len(words):]
}

// FormatIndex returns an index with those entries, which are in order, and with no cache.
func FormatIndex(entries []Entry, h Hash) []byte {
	be := binary.BigEndian
	data := be.AppendUint32(append(make([]byte, 0, 100*len(entries)), "DIRC\x00\x00\x00\x02"...), uint32(len(entries)))
	bit := func(on bool, flag uint16) uint16 {
		if on {
			return flag
		}
		return 0
	}
	sparse := false
	for _, e := range entries {
		start, s := len(data), e.Stat
		for _, word := range [...]uint32{s.Changed, s.ChangedNanos, s.Modified, s.ModifiedNanos, s.Device, s.Inode, e.Mode, s.User, s.Group, s.Size} {
			data = be.AppendUint32(data, word)
		}
		more := bit(e.SkipWorktree, flagSkip) | bit(e.IntentToAdd, flagIntent)
		flags := bit(e.AssumeUnchanged, flagAssume) | bit(more != 0, flagExtended) | uint16(e.Stage)<<12 | uint16(min(len(e.Path), flagLength))
		if data = be.AppendUint16(append(data, e.ID...), flags); more != 0 {
			data[7] = 3 // the version
			data = be.AppendUint16(data, more)
		}
		data = append(data, e.Path...)
		data = append(data, make([]byte, 8-(len(data)-start)%8)...)
		sparse = sparse || e.Mode == ModeTree
	}
	if sparse {
		data = append(data, "sdir\x00\x00\x00\x00"...)
	}
	sum := h.New()
	sum.Write(data)
	return sum.Sum(data)
}
