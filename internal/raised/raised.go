// Package raised tells a live session which files have been relabelled, by their device
// and inode numbers. A session cannot always read that for itself: a file that one of its
// processes has mapped may no longer have a name that it knows.
//
// Each session makes the file sessions/ID.raised in the state directory. Whoever holds the
// lock adds a line of JSON to it before storing a label that the session has not been asked about.
package raised

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"ixlab/pkg/label"
)

// Suffix ends the name of a session's file.
const Suffix = ".raised"

const version = 1

// A Note says that a file is getting a label.
type Note struct {
	Dev   uint64      `json:"dev"`
	Ino   uint64      `json:"ino"`
	Label label.Label `json:"label"`
}

type line struct {
	Version int `json:"version"`
	Note
}

func sessionsIn(stateDir string) string { return filepath.Join(stateDir, "sessions") }

// Tell adds notes to one session's file. A session of an older release has none, and is passed over.
func Tell(stateDir, session string, notes ...Note) error {
	f, err := os.OpenFile(filepath.Join(sessionsIn(stateDir), session+Suffix), os.O_WRONLY|os.O_APPEND, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = errors.Join(appendWhole(f, notes), f.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot tell session %s: %w", session, err)
	}
	return nil
}

// appendWhole begins on a new line, in case a full disk or a kill has cut the last one short.
func appendWhole(f *os.File, notes []Note) error {
	text := bytes.NewBufferString("\n")
	encoder := json.NewEncoder(text)
	for _, note := range notes {
		if err := encoder.Encode(line{version, note}); err != nil {
			return err
		}
	}
	_, err := text.WriteTo(f)
	return err
}

// TellAll is Tell for every session.
func TellAll(stateDir string, notes ...Note) error {
	entries, err := os.ReadDir(sessionsIn(stateDir))
	if len(notes) == 0 || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, e := range entries {
		if session, is := strings.CutSuffix(e.Name(), Suffix); is && err == nil {
			err = Tell(stateDir, session, notes...)
		}
	}
	return err
}

// An Inbox reads a session's file.
type Inbox struct {
	path string
	read int64 // bytes so far
}

// NewInbox returns that of a session which has been registered.
func NewInbox(stateDir, session string) *Inbox {
	return &Inbox{path: filepath.Join(sessionsIn(stateDir), session+Suffix)}
}

// Take returns the notes that have come since it was last called, in order.
func (in *Inbox) Take() (notes []Note, err error) {
	f, err := os.Open(in.path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.NewSectionReader(f, in.read, math.MaxInt64-in.read))
	if err != nil {
		return nil, err
	}
	text = text[:bytes.LastIndexByte(text, '\n')+1] // the rest is still being written
	for raw := range bytes.Lines(text) {
		if !json.Valid(raw) { // blank, or cut short, in which case its label was not stored
			continue
		}
		var l line
		if err := json.Unmarshal(raw, &l); err != nil || l.Version != version {
			return nil, fmt.Errorf("%s has a line of another version of ixlab", in.path)
		}
		notes = append(notes, l.Note)
	}
	in.read += int64(len(text))
	return notes, nil
}
