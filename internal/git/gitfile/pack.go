package gitfile

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"sort"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	gitbinary "github.com/go-git/go-git/v5/utils/binary"
)

// Bounds on what a pack can make its reader do.
const (
	largestObject = 1 << 30 // that is held in memory
	mostCached    = 96 << 20
	longestChain  = 4095 // of deltas, as in git
)

var errPack = errors.New("it is not a pack that git wrote")

// A pack is a file of objects, with the index that says where each is.
type pack struct {
	path  string
	hash  Hash
	index []byte
	count int

	cache    map[int64]object // by offset
	cached   int
	buffer   *bufio.Reader
	inflater io.ReadCloser
}

type object struct {
	kind plumbing.ObjectType
	data []byte
}

const namesAt = 8 + 256*4 // in an index, after the header and the counts by first byte

func newPack(path string, index []byte, h Hash) (*pack, error) {
	if len(index) < namesAt || string(index[:8]) != "\xfftOc\x00\x00\x00\x02" {
		return nil, errPack
	}
	p := &pack{path: path, hash: h, index: index, count: int(be32(index[namesAt-4:])), cache: map[int64]object{}, buffer: bufio.NewReader(nil)}
	if len(index) < namesAt+p.count*(h.Size()+8)+2*h.Size() {
		return nil, errPack
	}
	return p, nil
}

func (p *pack) id(i int) ID { return ID(p.index[namesAt+i*p.hash.Size():][:p.hash.Size()]) }

// search returns the place of the first ID that is not before id.
func (p *pack) search(id ID) int {
	return sort.Search(p.count, func(i int) bool { return p.id(i) >= id })
}

// offset returns where the object at place i of the index is in the pack, or -1.
func (p *pack) offset(i int) int64 {
	table := p.index[namesAt+p.count*(p.hash.Size()+4):]
	small := be32(table[4*i:])
	if small < 1<<31 {
		return int64(small)
	}
	if at := 4*p.count + 8*int(small-1<<31); at+8 <= len(table) {
		return int64(binary.BigEndian.Uint64(table[at:]))
	}
	return -1
}

func (p *pack) find(id ID) int64 {
	if i := p.search(id); i < p.count && p.id(i) == id {
		return p.offset(i)
	}
	return -1
}

// open reads the header at an offset. base is the offset of the object that a delta applies to.
func (p *pack) open(file io.ReaderAt, offset int64) (kind plumbing.ObjectType, size, base int64, err error) {
	if offset < 0 {
		return 0, 0, 0, errPack
	}
	r := p.buffer
	r.Reset(io.NewSectionReader(file, offset, math.MaxInt64-offset))
	first, err := r.ReadByte()
	if kind, size = plumbing.ObjectType(first>>4&7), int64(first&15); first&0x80 != 0 {
		var high uint64
		high, err = binary.ReadUvarint(r)
		size |= int64(high << 4)
	}
	switch {
	case err != nil || size < 0 || !kind.Valid():
		return 0, 0, 0, errPack
	case kind == plumbing.OFSDeltaObject:
		base, err = gitbinary.ReadVariableWidthInt(r)
		base = offset - base
	case kind == plumbing.REFDeltaObject:
		id := make([]byte, p.hash.Size())
		_, err = io.ReadFull(r, id)
		base = p.find(ID(id))
	}
	if err == nil && p.inflater == nil {
		p.inflater, err = zlib.NewReader(r)
	} else if err == nil {
		err = p.inflater.(zlib.Resetter).Reset(r, nil)
	}
	return kind, size, base, err
}

func readAll(r io.Reader, size int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, min(size, largestObject)+1))
	if err == nil && int64(len(data)) != size {
		err = errObject
	}
	return data, err
}

func (p *pack) read(file io.ReaderAt, offset int64, depth int) (o object, err error) {
	if o, ok := p.cache[offset]; ok {
		return o, nil
	}
	kind, size, base, err := p.open(file, offset)
	if err == nil {
		o.kind = kind
		o.data, err = readAll(p.inflater, size)
	}
	if err == nil && kind.IsDelta() {
		o, err = p.patch(file, base, o.data, depth)
	}
	if err != nil {
		return o, err
	}
	if p.cached += len(o.data); p.cached > mostCached {
		p.cache, p.cached = map[int64]object{}, len(o.data)
	}
	p.cache[offset] = o
	return o, nil
}

func (p *pack) patch(file io.ReaderAt, base int64, delta []byte, depth int) (object, error) {
	_, n := binary.Uvarint(delta) // a delta begins with the sizes before and after
	if size, _ := binary.Uvarint(delta[max(n, 0):]); size > largestObject || depth > longestChain {
		return object{}, errPack
	}
	o, err := p.read(file, base, depth+1)
	if err == nil {
		o.data, err = packfile.PatchDelta(o.data, delta)
	}
	return o, err
}

// VerifyPack checks that a pack is named by its checksum, so that no other can take its place.
func VerifyPack(file *os.File, h Hash, name ID) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	sum := h.New()
	if _, err := io.Copy(sum, io.NewSectionReader(file, 0, max(0, info.Size()-int64(h.Size())))); err != nil {
		return err
	}
	if ID(sum.Sum(nil)) != name {
		return errors.New("a pack must be named by its checksum")
	}
	return nil
}

// VerifyPackIndex checks that each object in the index of a pack has the contents that its ID says.
func VerifyPackIndex(index []byte, file *os.File, h Hash) error {
	p, err := newPack(file.Name(), index, h)
	if err != nil {
		return err
	}
	places := make([]int, p.count)
	for i := range places {
		if places[i] = i; i > 0 && p.id(i-1) >= p.id(i) {
			return errPack
		}
	}
	for first := range 256 { // git searches only between these counts
		if int(be32(index[8+4*first:])) != sort.Search(p.count, func(i int) bool { return int(p.id(i)[0]) > first }) {
			return errPack
		}
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Compare(p.offset(a), p.offset(b)) }) // bases come first
	for _, i := range places {
		if sum, err := p.sum(file, p.offset(i)); err != nil || sum != p.id(i) {
			return errors.New("its pack does not hold the object " + p.id(i).String())
		}
	}
	return nil
}

func (p *pack) sum(file io.ReaderAt, offset int64) (ID, error) {
	kind, size, _, err := p.open(file, offset)
	if err != nil {
		return "", err
	}
	if !kind.IsDelta() {
		return Sum(p.hash, kind, size, p.inflater)
	}
	o, err := p.read(file, offset, 0)
	if err != nil {
		return "", err
	}
	return Sum(p.hash, o.kind, int64(len(o.data)), bytes.NewReader(o.data))
}
