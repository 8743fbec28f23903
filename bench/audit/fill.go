package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

const (
	batchSize = 1000
	// copies is how often the report's contents are copied, at even intervals.
	copies = 50
	// recordsPerCopy is how many a session writes for a program that reads one file and writes another.
	recordsPerCopy = 5
)

// writeLog makes a state directory with n records of programs that copy files,
// and a file, report, whose history runs from the file source in the first record to the last.
func writeLog(dir string, n int) (err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	d, err := state.OpenAt(filepath.Join(dir, "state"))
	if err != nil {
		return err
	}
	defer d.Close()
	secret, err := d.Names().Parse("secret,pii")
	if err != nil {
		return err
	}
	report, err := labelledFile(d, filepath.Join(dir, "report"), secret.Label)
	if err != nil {
		return err
	}
	log, err := audit.Open(d)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, log.Close()) }()

	rise := func(pid int, call string, object audit.Node, source *audit.Node) audit.Record {
		return audit.Record{
			Class: audit.Changes, Session: "5f3a9c01", PID: pid, Program: "/usr/bin/cp", Subject: secret.Label,
			Call: call, Object: object, Source: source, Before: new(label.Full), After: &secret,
		}
	}
	flow := func(pid int, call string, object audit.Node, source *audit.Node) audit.Record {
		r := rise(pid, call, object, source)
		r.Before, r.After = nil, nil
		return r
	}
	source, err := labelledFile(d, filepath.Join(dir, "source"), secret.Label)
	if err != nil {
		return err
	}
	latest := source
	batch := []audit.Record{rise(1, "setflab", latest, nil), flow(1, record.CallFlows, audit.Node{Kind: "session"}, nil)}
	var took time.Duration
	for i, last := 1, n/recordsPerCopy; i <= last; i++ {
		from, to := file(-i), file(i)
		if i == last {
			to = report
		}
		inHistory := i == last || i%max(last/copies, 1) == 0
		if inHistory {
			from, latest = latest, to
		}
		process := audit.Node{Kind: "process", ID: fmt.Sprintf("5f3a9c01:%d", i), Name: "/usr/bin/cp"}
		batch = append(batch, rise(i, "read", process, &from), flow(i, record.CallFlow, process, &from),
			rise(i, "write", to, &process), flow(i, record.CallFlow, to, &process), flow(i, record.CallFlowEnd, process, nil))
		if inHistory && from != source {
			removal := flow(i, record.CallRemoved, from, nil)
			removal.Before, removal.Detail = &secret, record.Nameless
			batch = append(batch, removal)
		}
		if len(batch) >= batchSize || i == last {
			start := time.Now()
			if err := log.Write(batch...); err != nil {
				return err
			}
			took, batch = took+time.Since(start), batch[:0]
		}
	}
	fmt.Printf("wrote %d records in batches of %d: %.2f µs a record\n", n, batchSize, took.Seconds()*1e6/float64(n))
	return nil
}

func file(i int) audit.Node {
	return audit.Node{Kind: "file", ID: fmt.Sprintf("%d-00c0ffee00c0ffee", i), Name: fmt.Sprintf("/srv/data/exports/part-%d.csv", i)}
}

func labelledFile(d *state.Dir, path string, l label.Label) (audit.Node, error) {
	created, err := os.Create(path)
	if err != nil {
		return audit.Node{}, err
	}
	defer created.Close()
	f, err := state.NewFile(int(created.Fd()), path)
	if err != nil {
		return audit.Node{}, err
	}
	_, err = d.Raise(f, l)
	return audit.Node{Kind: "file", ID: f.Identity(), Name: path}, err
}
