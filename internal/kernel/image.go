package kernel

import (
	"encoding/binary"
	"strings"
)

// Keys of the auxiliary vector.
const (
	auxSecure   = 23
	auxExecName = 31
)

// Image is the stack that execve has just built, read at the exec stop, when
// no other thread exists to change it.
type Image struct {
	Args, Env int // how many of each
	memory    Memory
	stack     uint64
	words     []uint64 // argc, argv, 0, envp, 0, auxv
}

// ReadImage reads the vectors at the new program's stack pointer.
func ReadImage(m Memory, stack uint64) (*Image, error) {
	im := &Image{memory: m, stack: stack}
	at := 0
	next := func() (uint64, error) {
		if at == len(im.words) {
			addr := stack + 8*uint64(at)
			var page [4096]byte
			b := page[addr%4096:]
			if err := m.Read(addr, b); err != nil {
				return 0, err
			}
			for ; len(b) >= 8; b = b[8:] {
				im.words = append(im.words, binary.NativeEndian.Uint64(b))
			}
		}
		at++
		return im.words[at-1], nil
	}
	// count reads entries of the given size up to one that begins with 0.
	count := func(size int) (int, error) {
		for n := 0; ; n++ {
			head, err := next()
			for i := 1; i < size && err == nil && head != 0; i++ {
				_, err = next()
			}
			if err != nil || head == 0 {
				return n, err
			}
		}
	}
	_, err := next()
	if err == nil {
		im.Args, err = count(1)
	}
	if err == nil {
		im.Env, err = count(1)
	}
	if err == nil {
		_, err = count(2)
	}
	im.words = im.words[:at]
	return im, err
}

// aux returns the index of the value of key, or 0.
func (im *Image) aux(key uint64) int {
	for i := im.Args + im.Env + 3; i+1 < len(im.words); i += 2 {
		if im.words[i] == key {
			return i + 1
		}
	}
	return 0
}

// Name returns the kernel's own copy of the path that execve was given.
func (im *Image) Name() (string, error) { return im.memory.String(im.words[im.aux(auxExecName)]) }

// FirstOperand returns the first argument after argv[0] that is not an option, or "".
func (im *Image) FirstOperand() string {
	for i := 1; i < im.Args; i++ {
		if arg, _ := im.memory.String(im.words[1+i]); !strings.HasPrefix(arg, "-") { // one that is too long is no path
			return arg
		}
	}
	return ""
}

// FirstArg returns argv[0], which Linux always supplies.
func (im *Image) FirstArg() (string, error) { return im.memory.String(im.words[1]) }

// Secure makes the dynamic linker and the C library distrust the environment,
// as they do in a setuid program.
func (im *Image) Secure() error {
	yes := uint64(1)
	return im.memory.Write(im.stack+8*uint64(im.aux(auxSecure)), Bytes(&yes))
}
