package outside

import (
	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/pkg/label"
)

// An Export is a labelled file whose contents a tool is about to write to its output.
type Export struct {
	Identity, Path string
	Label          label.Label
}

// RecordExports audits that the files leave by way of the command, as a session's monitor would.
func (a *Admin) RecordExports(command string, files []Export) (err error) {
	if a.log == nil {
		if a.log, err = audit.Open(a.Dir); err != nil {
			return err
		}
	}
	if a.log.Global()&audit.Changes == 0 {
		return nil
	}
	a.records = a.records[:0]
	output := audit.Node{Kind: "pipe", ID: record.Outside + "pack", Name: command}
	for _, f := range files {
		by := audit.Record{UID: a.actor.Process.UID, PID: a.actor.PID, Program: a.actor.Program, Subject: f.Label, Detail: record.ToOutput}
		a.records = append(a.records, record.Flow(by, audit.Node{Kind: "file", ID: f.Identity, Name: f.Path}, output))
	}
	return a.log.Write(a.records...)
}
