package pack

import (
	"archive/tar"
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A packer writes one pack. Several goroutines encode batches of small files, and one puts them out in order.
type packer struct {
	*site
	report  *Report
	out     *bufio.Writer
	outID   state.ID // of the file that the pack goes to
	batches sync.Pool

	inTurn     *encoder
	piece      []byte // of a large file
	linked     map[linkKey]*firstName
	linkable   int // members that have been marked as linked
	skipDeeper int // the depth of the last member if that was left out, and else -1
}

// Two names of a file are one member only if they give it the same label.
type linkKey struct {
	id    state.ID
	label label.Label
}

type firstName struct {
	name    string
	awaited uint32 // further names
}

// A batch is some members, and the memory that holds them encoded. It is reused.
type batch struct {
	members  []member
	text     []byte
	contents []byte // of one small file
	encoder  *encoder
}

// Write writes a pack of the files and trees at paths. It follows a symbolic link only if it is one of paths.
// After an error the pack has no end, so that Unpack will know.
func Write(out *os.File, paths []string, report *Report) (err error) {
	s, err := openSite(report)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.close()) }()
	p := &packer{site: s, report: report, out: bufio.NewWriterSize(out, chunk), linked: map[linkKey]*firstName{}, skipDeeper: -1}
	p.inTurn, p.piece = newEncoder(s.names), make([]byte, chunk)
	if f, err := state.NewFile(int(out.Fd()), ""); err == nil {
		p.outID = f.ID()
	}
	walker, pace := walk.Walker{Recursive: true, Canonical: true, Links: true}, walk.InTurn
	if s.admin != nil {
		walker.Prune, pace = s.admin.Dir.Path(), walk.Parallel()
		pace.Batch *= 2 // a member holds one descriptor at most
	}
	if err = walk.Process(walker.Walk(paths), pace, p.prepare, p.emit); err == nil {
		_, err = p.out.Write(make([]byte, 2*blockSize))
	}
	if failed, is := errors.AsType[*os.PathError](p.out.Flush()); is { // the writer keeps its first error
		return fmt.Errorf("writing the pack: %w", failed.Err)
	}
	return err
}

// prepare opens a batch of files, and encodes all but those that are large or have several names.
func (p *packer) prepare(entries []walk.Entry, _ walk.Turn) *batch {
	b, _ := p.batches.Get().(*batch)
	if b == nil {
		b = &batch{encoder: newEncoder(p.names), contents: make([]byte, smallFile)}
	}
	b.text = b.text[:0]
	b.members = slices.Grow(b.members[:0], len(entries))[:len(entries)]
	cache := p.newCache()
	for i, e := range entries {
		m := &b.members[i]
		*m = member{file: state.File{FD: -1}}
		if m.err = p.prepareOne(b, m, e, cache); m.err != nil || m.encoded != nil {
			m.close()
		}
	}
	return b
}

func (p *packer) prepareOne(b *batch, m *member, e walk.Entry, cache *outside.Cache) error {
	if err := m.open(e); err != nil || m.header.Typeflag == 0 {
		return err
	}
	regular := m.header.Typeflag == tar.TypeReg
	if regular && m.file.ID() == p.outID {
		m.header.Typeflag, m.warning = 0, "it is the pack itself, and is left out"
		return nil
	}
	if regular && (m.header.Size > smallFile || m.file.Stat.Nlink > 1) {
		return m.mark(p.site, cache, e.Depth() == 0)
	}
	// A label rises before the data that it covers arrives, so it is read after that data.
	contents := b.contents[:m.header.Size]
	if err := m.fill(contents); err != nil {
		return err
	}
	if err := m.mark(p.site, cache, e.Depth() == 0); err != nil {
		return err
	}
	text, err := b.encoder.appendHeaders(b.text, m)
	if err == nil {
		text = append(append(text, contents...), padding(m.header.Size)...)
		b.text, m.encoded = text, text[len(b.text):]
	}
	return err
}

// emit puts out a batch. What is in a directory that was left out is left out too, since it would lack that protection.
func (p *packer) emit(entries []walk.Entry, b *batch) (err error) {
	defer p.batches.Put(b)
	err = p.audit(b)
	for i, e := range entries {
		m := &b.members[i]
		if err == nil && (p.skipDeeper < 0 || e.Depth() <= p.skipDeeper) {
			err = p.emitOne(m, e)
		}
		m.close()
	}
	return err
}

// audit records, before they go, which labelled files leave in a batch.
func (p *packer) audit(b *batch) error {
	var leaving []outside.Export
	for i := range b.members {
		if m := &b.members[i]; m.identity != "" && m.err == nil {
			leaving = append(leaving, outside.Export{Identity: m.identity, Path: m.file.Path, Label: m.marking.label})
		}
	}
	if leaving == nil {
		return nil
	}
	if err := p.admin.RecordExports("getlab --pack", leaving); err != nil {
		return fmt.Errorf("the audit record cannot be written, so the pack ends here: %w", err)
	}
	return nil
}

func (p *packer) emitOne(m *member, e walk.Entry) (err error) {
	p.skipDeeper = -1
	if m.err != nil {
		p.report.fail(e.Path(), m.err)
		p.skipDeeper = e.Depth()
		return nil
	}
	if m.warning != "" {
		p.report.warn(e.Path(), m.warning)
	}
	if m.header.Typeflag == 0 {
		return nil
	}
	if m.encoded != nil {
		_, err = p.out.Write(m.encoded)
		return err
	}
	p.link(m)
	headers, err := p.inTurn.appendHeaders(nil, m)
	if err != nil {
		return fmt.Errorf("%s: %w, so the pack ends there", safetext.Quote(e.Path()), err)
	}
	if _, err := p.out.Write(headers); err != nil {
		return err
	}
	for left := m.header.Size; left > 0; left -= chunk {
		piece := p.piece[:min(left, chunk)]
		if err := p.readPiece(m, piece); err != nil {
			return fmt.Errorf("%s: %w, so the pack ends there", safetext.Quote(e.Path()), err)
		}
		if _, err := p.out.Write(piece); err != nil {
			return err
		}
	}
	_, err = p.out.Write(padding(m.header.Size))
	return err
}

// readPiece reads part of a file whose marking has gone out already, and must still cover it.
func (p *packer) readPiece(m *member, piece []byte) error {
	if err := m.fill(piece); err != nil {
		return err
	}
	now, err := p.describe(&m.file, nil)
	if err == nil && !now.Label.Leq(m.marking.label) {
		return errors.New("its label rose while it was being packed")
	}
	return err
}

// link makes m a hard link, if the pack has the same file under another name.
func (p *packer) link(m *member) {
	key := linkKey{m.file.ID(), m.marking.label}
	switch first := p.linked[key]; {
	case first != nil && first.name != m.header.Name:
		m.header.Typeflag, m.header.Linkname, m.header.Size = tar.TypeLink, first.name, 0
		if first.awaited--; first.awaited == 0 {
			delete(p.linked, key)
		}
	case first == nil && m.file.Stat.Nlink > 1 && p.linkable < mostLinked:
		p.linked[key], m.marking.linked = &firstName{m.header.Name, m.file.Stat.Nlink - 1}, true
		p.linkable++
	}
}
