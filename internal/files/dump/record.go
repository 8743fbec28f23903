// Package dump is the format that getlab --json writes and setlab --restore
// reads: one JSON object a line. It holds bits, not site names or inode
// numbers, so it means the same on any machine.
package dump

import (
	"encoding/base64"
	"strconv"
	"unicode/utf8"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// Version is the "version" of every record written.
const Version = 1

// Record is the label of one file.
type Record struct {
	Path string
	// Depth is how many of the names that end Path were found by walking.
	// Restoring follows no symbolic link among them.
	Depth                    int
	Label                    label.Full
	Append, Blind, Transmute bool
}

// AppendJSON appends r as a line. v10 and names are the two spellings of
// r.Label, which callers keep from one file to the next. problem, if not nil,
// says why the label is NO.
func (r *Record) AppendJSON(b []byte, v10, names string, problem error) []byte {
	b = strconv.AppendInt(append(b, `{"version":`...), Version, 10)
	b = safetext.AppendJSON(append(b, `,"file":`...), r.Path)
	if !utf8.ValidString(r.Path) {
		b = append(base64.StdEncoding.AppendEncode(append(b, `,"file_base64":"`...), []byte(r.Path)), '"')
	}
	if r.Depth > 0 {
		b = strconv.AppendInt(append(b, `,"depth":`...), int64(r.Depth), 10)
	}
	b = safetext.AppendJSON(append(b, `,"label":`...), v10)
	b = safetext.AppendJSON(append(b, `,"names":`...), names)
	if r.Append {
		b = append(b, `,"append":true`...)
	}
	if r.Blind {
		b = append(b, `,"blind":true`...)
	}
	if r.Transmute {
		b = append(b, `,"transmute":true`...)
	}
	if problem != nil {
		b = safetext.AppendJSON(append(b, `,"problem":`...), problem.Error())
	}
	return append(b, "}\n"...)
}
