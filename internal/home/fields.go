package home

// Fields of a copy that are forced, or kept. An agent may have its login in the same JSON file as its tool servers. The file is then
// seen, so that it belongs to one project, and only the listed fields go from one project to the next.

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
	"github.com/tidwall/gjson"
	"github.com/tidwall/jsonc"
	"github.com/tidwall/sjson"
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A keptField is a value that a session has set, as JSON or "" for none. It holds while the user's own file still has Users there.
type keptField struct{ Value, Users string }

// A fieldFile is a copy with kept fields, while the session runs.
type fieldFile struct {
	record      string // the file of the kept layer that has its keptFields
	dir         int
	name        string
	users, then map[string]string // each field in the user's file, and in the copy, as the session began
}

// bringFields sets the kept fields in the copy of p, which is called name in dir.
func (v *View) bringFields(p *part, dir int, name string) error {
	if p.fields == nil {
		return nil
	}
	f := fieldFile{record: v.shared.Part("fields", p.path), name: name}
	users, _ := v.readPublicJSON(unix.AT_FDCWD, v.Real(p.path), p.path)
	text, ok := v.readPublicJSON(dir, name, p.path)
	if !ok {
		return nil
	}
	kept, err := readKeptFields(v.Real(f.record))
	if err != nil {
		return err
	}
	f.users = fieldsOf(users, p.fields)
	changed := false
	for field, old := range fieldsOf(text, p.fields) {
		switch k, isKept := kept[field]; {
		case !isKept || k.Users != f.users[field] || k.Value == old:
			continue
		case k.Value == "":
			text, err = sjson.Delete(text, field)
		default:
			text, err = sjson.SetRaw(text, field, k.Value)
		}
		if changed = true; err != nil {
			return err
		}
	}
	if changed {
		err = v.rewrite(dir, name, text)
	}
	if f.then = fieldsOf(text, p.fields); err == nil {
		f.dir, err = unix.FcntlInt(uintptr(dir), unix.F_DUPFD_CLOEXEC, 0)
	}
	if err == nil {
		v.fieldFiles = append(v.fieldFiles, f)
	}
	return err
}

// keepFields records the kept fields that have changed since the session began.
func (v *View) keepFields(f fieldFile) error {
	defer unix.Close(f.dir)
	text, ok := v.readPublicJSON(f.dir, f.name, f.name)
	kept, err := readKeptFields(f.record)
	if !ok || err != nil {
		return err
	}
	for field, then := range f.then {
		if now := fieldOf(text, field); now != then {
			kept[field] = keptField{now, f.users[field]}
		}
	}
	data, err := json.Marshal(kept)
	if err != nil || len(kept) == 0 {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(f.record), 0o700); err != nil {
		return err
	}
	return renameio.WriteFile(f.record, data, 0o600, renameio.WithTempDir(filepath.Dir(f.record)))
}

func readKeptFields(record string) (map[string]keptField, error) {
	kept := map[string]keptField{}
	data, err := os.ReadFile(record)
	if errors.Is(err, fs.ErrNotExist) {
		return kept, nil
	} else if err != nil {
		return nil, err
	}
	return kept, json.Unmarshal(data, &kept)
}

// fieldOf returns the field's value as compact JSON, or "".
func fieldOf(text, field string) string { return gjson.Get(text, field).Get("@ugly").Raw }

func fieldsOf(text string, fields []string) map[string]string {
	values := map[string]string{}
	for _, field := range fields {
		values[field] = fieldOf(text, field)
	}
	return values
}

// force gives the copy of p, which is called name in dir, the settings that the plan forces.
func (v *View) force(p *part, dir int, name string) error {
	if p.forced == nil {
		return nil
	}
	old, ok := v.readPublic(dir, name, p.path)
	text := old
	for _, s := range p.forced {
		text = s.In(text)
	}
	if !ok || text == old {
		return nil
	}
	return v.rewrite(dir, name, text)
}

func (v *View) rewrite(dir int, name, text string) error {
	there := kernel.FDPath(dir) + "/" + name
	return errors.Join(renameio.WriteFile(there, []byte(text), 0o600, renameio.WithTempDir(kernel.FDPath(dir))), os.Lchown(there, v.plan.UID, v.plan.GID))
}

// readPublicJSON is readPublic for a JSON object, which it returns without comments.
func (v *View) readPublicJSON(dir int, name, path string) (text string, ok bool) {
	text, ok = v.readPublic(dir, name, path)
	text = string(jsonc.ToJSON([]byte(cmp.Or(strings.TrimPrefix(text, "\ufeff"), "{}"))))
	return text, ok && gjson.Valid(text) && gjson.Parse(text).IsObject()
}

// readPublic returns the text of the file called name in dir. A missing file is empty. It reports
// false for what is no plain file, and for a labelled one, whose contents must not be copied.
func (v *View) readPublic(dir int, name, path string) (text string, ok bool) {
	fd, err := unix.Openat(dir, name, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", errors.Is(err, fs.ErrNotExist)
	}
	file := os.NewFile(uintptr(fd), name)
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, mostCopied))
	f, unknown := state.NewFile(fd, path) // the label is read last, since a file rises before it is written
	if err != nil || unknown != nil || f.Type() != unix.S_IFREG || len(data) == mostCopied || v.dir.Describe(f).Label != label.Bottom {
		return "", false
	}
	return string(data), true
}
