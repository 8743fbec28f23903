package main

// The parts of two channels that lie outside the session.

import (
	"bufio"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
)

// mockTerminal returns a terminal that only moves its cursor, and says where that is.
func mockTerminal() (*os.File, error) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	master := os.NewFile(uintptr(fd), "/dev/ptmx")
	raw := unix.Termios{Cflag: unix.CS8 | unix.CREAD}
	raw.Cc[unix.VMIN] = 1
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err = errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), unix.IoctlSetTermios(fd, unix.TCSETS, &raw)); err != nil {
		return nil, errors.Join(err, master.Close())
	}
	slave, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, errors.Join(err, master.Close())
	}
	go func() {
		defer master.Close()
		for screen := bufio.NewReader(master); ; {
			var row, column int
			if _, err := fmt.Fscanf(screen, "\x1b[%d;%dH\x1b[6n", &row, &column); err != nil {
				return
			}
			fmt.Fprintf(master, "\x1b[%d;%dR", row, column)
		}
	}()
	return slave, nil
}

// labelsGiven returns the symbols in the labels of the files that the pair made.
func (b *bench) labelsGiven() (symbols []byte, err error) {
	const first, last = 1, 28 // of a label's groups of 16 bits
	stored := make([]byte, 1024)
	for i := 0; ; i++ {
		n, err := unix.Getxattr(b.at(fmt.Sprint("labelled/", i)), state.Attribute, stored)
		if errors.Is(err, unix.ENOENT) {
			return symbols, nil
		} else if err != nil {
			return nil, err
		}
		entry, err := state.Decode(stored[:n])
		if err != nil {
			return nil, err
		}
		text, err := entry.Label.MarshalText()
		if err != nil {
			return nil, err
		}
		bits, err := hex.DecodeString(string(text) + strings.Repeat("0000", last)) // zeros at the end are left out
		if err != nil {
			return nil, err
		}
		for group := first; group <= last; group++ {
			symbols = binary.NativeEndian.AppendUint16(symbols, binary.BigEndian.Uint16(bits[2*group:]))
		}
	}
}
