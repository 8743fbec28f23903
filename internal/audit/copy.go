package audit

import (
	"cmp"
	"os"

	"ixlab/internal/audit/record"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// RecordCopy is for one of ixlab's tools, before it copies a file that has the label l where no monitor sees that.
// Each file's Path is its real one. A file in the state directory is recorded as one that labsh may remove.
func RecordCopy(d *state.Dir, from, to *state.File, l label.Label) (err error) {
	if l == label.Bottom {
		return nil
	}
	log, err := Open(d)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, log.Close()) }()
	if log.Global()&Changes == 0 {
		return nil
	}
	program, _ := os.Executable() // left empty where /proc is missing
	by := Record{UID: uint32(os.Geteuid()), PID: os.Getpid(), Program: program, Subject: l}
	node := func(f *state.File) Node { return Node{Kind: "file", ID: d.IdentityOf(f), Name: f.Path} }
	var records []Record
	for _, target := range [...]*state.File{from, to} {
		if r := record.Flow(by, node(from), node(target)); d.KeptAt(target.Path) != "" {
			r.Detail = record.KeptAt + d.KeptAt(target.Path)
			records = append(records, r)
		} else if target == to {
			records = append(records, r)
		}
	}
	return log.Write(records...)
}
