package witness

// A free process reads and writes without a trap, so it is presumed to use all that it holds.
// Where that would often be wrong, the witness has the process stepped until it does use it.

import (
	"slices"

	"ixlab/internal/monitor/object"
)

// patience is for how many calls a process is stepped before a read is presumed.
const patience = 256

// shells open files for the commands that they run. The list only keeps answers short:
// any other program is presumed to read each labelled file that it opens.
var shells = []string{"sh", "dash", "bash", "zsh", "ksh", "fish", "labsh"}

// PresumeRead is Read for a descriptor that p may come to read without a trap.
// If it reports false, the reads must go on being trapped.
func (w *Witness) PresumeRead(p *object.Process, d *object.Description) bool {
	if !w.wanted(p) || !carries(d) || w.knows(p, use{d, d.In, reads}) {
		return true
	}
	mayHandOn := d.FileType != regular && d.In.Kind != object.KindMemory || slices.Contains(shells, p.Program) || len(p.Space.Processes) > 1
	if mayHandOn && (p.IsFree() || p.Stops() < patience) {
		return false
	}
	return w.Read(p, d) == nil
}

// PresumeWrite is PresumeRead for a write. That data has left the session is never presumed,
// since every process holds labsh's output.
func (w *Witness) PresumeWrite(p *object.Process, d *object.Description) bool {
	u := use{d, d.Out, writes}
	if !w.wanted(p) || !w.speaks(p) || d.Out.Shared || w.knows(p, u) {
		return true
	}
	if wayOut(u) != "" && !isSink(d.Out) {
		return false
	}
	return w.Write(p, d, d.Out) == nil
}
