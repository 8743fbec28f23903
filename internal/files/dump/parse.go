package dump

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"ixlab/pkg/label"
)

// object is a line as JSON holds it. Problem is for people.
type object struct {
	Version    int    `json:"version"`
	File       string `json:"file"`
	FileBase64 []byte `json:"file_base64"`
	Depth      int    `json:"depth"`
	Label      string `json:"label"`
	Names      string `json:"names"`
	Append     bool   `json:"append"`
	Blind      bool   `json:"blind"`
	Transmute  bool   `json:"transmute"`
	Problem    string `json:"problem"`
}

// parse returns a record, and its label as the line spells it in names.
func parse(line []byte) (r Record, names string, err error) {
	var o object
	r, err = o.parse(line)
	return r, o.Names, err
}

func (o *object) parse(line []byte) (r Record, err error) {
	if !utf8.Valid(line) {
		return r, errors.New("not valid UTF-8")
	}
	if string(line) == "{" || line[0] == '[' {
		return r, errors.New("a dump has one whole record on each line, and this JSON is pretty-printed or in an array; jq -c 'arrays[] // .' undoes that")
	}
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(o)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = fmt.Errorf("unexpected %s for %q", wrong.Value, cmp.Or(wrong.Field, "the record"))
	}
	switch {
	case o.Version > Version:
		return r, fmt.Errorf("a dump of version %d; this setlab reads up to version %d", o.Version, Version)
	case err != nil:
		return r, fmt.Errorf("not a record of getlab --json: %s", strings.TrimPrefix(err.Error(), "json: "))
	case decoder.InputOffset() != int64(len(line)):
		return r, errors.New("text follows the record")
	case o.Version < 1:
		return r, errors.New(`the record has no "version"`)
	}
	r = Record{Path: o.File, Depth: o.Depth, Append: o.Append, Blind: o.Blind, Transmute: o.Transmute}
	if o.FileBase64 != nil {
		// Someone who edits the paths of a dump would not see these.
		if r.Path = string(o.FileBase64); string([]rune(r.Path)) != o.File {
			return r, errors.New(`"file" and "file_base64" name different files`)
		}
	}
	if err := r.checkPath(); err != nil {
		return r, err
	}
	if r.Label, err = label.ParseV10(o.Label); err != nil {
		return r, err
	}
	if r.Label.Label == label.Undefined {
		return r, errors.New("no file can have the flag U")
	}
	return r, nil
}

func (r *Record) checkPath() error {
	names := strings.Split(r.Path, "/")
	switch {
	case r.Path == "":
		return errors.New(`the record has no "file"`)
	case strings.ContainsRune(r.Path, 0):
		return errors.New("a path cannot hold a NUL byte")
	case r.Depth < 0 || r.Depth > len(names):
		return fmt.Errorf("the depth %d does not fit the path", r.Depth)
	case slices.ContainsFunc(names[len(names)-r.Depth:], func(n string) bool { return n == "" || n == "." || n == ".." }):
		return errors.New(`below its tree, a path cannot hold ".", ".." or an empty name`)
	}
	return nil
}
