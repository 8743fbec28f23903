package check_test

import (
	"flag"
	"io"
	"testing"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"pgregory.net/rapid"
)

// A world is a few unprivileged processes, files and shared descriptors. Apart
// from the labels, which only the checks move, it tracks what each party
// really holds: the join of all the data that has reached it.
type world struct {
	procs    [3]worldProcess
	files    [4]worldFile
	pointers [4]worldPointer // pointers[i] is open on files[i]
}

type worldProcess struct {
	check.Process
	holds, ceilingHolds label.Label
}

type worldFile struct {
	check.File
	holds label.Label
}

type worldPointer struct {
	check.Descriptor
	holds label.Label
}

// fewLabels draws from a lattice small enough for its values to meet often.
func fewLabels(t *rapid.T) (l label.Label) {
	for _, name := range []string{"internal", "pii", "s0:c463"} {
		if rapid.Bool().Draw(t, name) {
			l = l.Join(lab(name))
		}
	}
	return l
}

func newWorld(t *rapid.T) *world {
	ceilingOver := func(l label.Label) label.Label { return l.Join(fewLabels(t)).Join(fewLabels(t)) }
	w := new(world)
	for i := range w.procs {
		l := fewLabels(t).Meet(fewLabels(t))
		w.procs[i] = worldProcess{Process: check.Process{Full: label.Full{Label: l}, Ceiling: ceilingOver(l)}, holds: l}
		p := &w.procs[i]
		p.CeilingLabel = fewLabels(t).Meet(p.Ceiling)
		p.ceilingHolds = p.CeilingLabel
	}
	for i := range w.files {
		f := &w.files[i]
		f.holds = fewLabels(t).Meet(fewLabels(t))
		f.Label = rapid.SampledFrom([]label.Label{f.holds, f.holds, f.holds, f.holds, label.Yes, label.No}).Draw(t, "label")
		f.Ceiling = ceilingOver(f.holds)
		f.Fix = rapid.SampledFrom([]label.Fixity{label.Loose, label.Loose, label.Loose, label.Frozen, label.Rigid, label.Const}).Draw(t, "fixity")
		f.Stream = rapid.Bool().Draw(t, "stream")
		w.pointers[i].Seekable = !f.Stream
	}
	return w
}

// contents is what a reader learns. A YES file keeps nothing, and nothing
// dominates what comes out of a NO file.
func (f *worldFile) contents() label.Label {
	if !f.Label.IsLattice() {
		return f.Label
	}
	return f.holds
}

// step tries one act, and carries it out if its check passes.
func (w *world) step(t *rapid.T, act string, p *worldProcess, f *worldFile, d *worldPointer) (err error) {
	var l label.Label
	var labels check.Labels
	switch act {
	case "read":
		if labels, err = check.Read(&p.Process, &d.Descriptor, &f.File); err == nil {
			p.Label, f.Label, d.Seek = labels.Process, labels.File, labels.Seek
			if p.holds = p.holds.Join(f.contents()).Join(d.holds); d.Seekable {
				d.holds = p.holds
			}
		}
	case "write":
		if labels, err = check.Write(&p.Process, &d.Descriptor, &f.File); err == nil {
			p.Label, f.Label, d.Seek = labels.Process, labels.File, labels.Seek
			if f.holds = f.holds.Join(p.holds).Join(d.holds); d.Seekable {
				d.holds = d.holds.Join(p.holds)
			}
		}
	case "stat":
		if l, err = check.R(&p.Process, &f.File); err == nil {
			p.Label, p.holds = l, p.holds.Join(f.contents())
		}
	case "chmod":
		if l, err = check.W(&p.Process, &f.File); err == nil {
			f.Label, f.holds = l, f.holds.Join(p.holds)
		}
	case "tell":
		if l, err = check.RS(&p.Process, &d.Descriptor); err == nil {
			p.Label, p.holds = l, p.holds.Join(d.holds)
		}
	case "seek":
		whence := rapid.IntRange(io.SeekStart, io.SeekEnd).Draw(t, "whence")
		if l, err = check.WS(&p.Process, &d.Descriptor, &f.File, whence); err == nil && d.Seekable {
			d.Seek, d.holds = l, p.holds.Join([]label.Label{label.Bottom, d.holds, f.contents()}[whence])
		}
	case "exec", "bare exec":
		var q check.Process
		if q, _, err = check.Exec(&p.Process, check.Image{File: &f.File, Mask: label.AllPrivs, Bare: act != "exec"}); err == nil {
			if act != "exec" {
				p.holds = label.Bottom
			}
			p.Process, p.holds = q, p.holds.Join(f.contents())
		}
	case "setflab":
		var got label.Full
		if got, err = check.Setflab(&p.Process, &f.File, wanted(t, f.Label)); err == nil {
			f.Full, f.holds = got, f.holds.Join(p.holds)
		}
	case "setplab":
		var q check.Process
		if q, err = check.Setplab(&p.Process, new(wanted(t, p.Label)), nil); err == nil {
			p.Process = q
		}
	case "set ceiling":
		var q check.Process
		if q, err = check.Setplab(&p.Process, nil, new(wanted(t, p.Label).Label)); err == nil {
			p.Process, p.ceilingHolds = q, p.holds
		}
	case "getplab":
		if l, err = check.Getplab(&p.Process); err == nil {
			p.Label, p.holds = l, p.holds.Join(p.ceilingHolds)
		}
	}
	return err
}

// wanted draws what a process might ask for in place of now, lawful or not.
func wanted(t *rapid.T, now label.Label) label.Full {
	other := fewLabels(t)
	return label.Full{
		Label: rapid.SampledFrom([]label.Label{now.Join(other), now, other, label.No, label.Yes}).Draw(t, "label"),
		Fix:   rapid.SampledFrom([]label.Fixity{label.Loose, label.Loose, label.Frozen, label.Rigid, label.Const}).Draw(t, "fixity"),
		Caps:  rapid.SampledFrom([]label.Priv{0, 0, 0, 0, label.NoChk}).Draw(t, "caps"),
		Lics:  rapid.SampledFrom([]label.Priv{0, 0, 0, 0, label.Extern}).Draw(t, "lics"),
	}
}

func TestHistoriesWithoutPrivilege(t *testing.T) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		if err := flag.Set("rapid.seed", "1989"); err != nil {
			t.Fatal(err)
		}
	}
	acts := []string{"read", "write", "stat", "chmod", "tell", "seek", "exec", "bare exec", "setflab", "setplab", "set ceiling", "getplab"}
	passed, refused := map[string]int{}, map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		for range 200 {
			act := rapid.SampledFrom(acts).Draw(t, "act")
			i, j := rapid.IntRange(0, len(w.procs)-1).Draw(t, "process"), rapid.IntRange(0, len(w.files)-1).Draw(t, "file")
			p, f, d := &w.procs[i], &w.files[j], &w.pointers[j]
			before := *w
			if err := w.step(t, act, p, f, d); err != nil {
				if refused[act]++; *w != before {
					t.Fatalf("%s changed its arguments", act)
				}
				continue
			}
			passed[act]++
			oldP, oldF := before.procs[i], before.files[j]
			explicit := act == "setflab" || act == "setplab"
			for _, rule := range []struct {
				broken string
				holds  bool
			}{
				{"a process fell", oldP.Label.Leq(p.Label) || act == "bare exec"},
				{"a file fell", oldF.Label == f.Label || oldF.Label.IsLattice() && (f.Label.IsLattice() && oldF.Label.Leq(f.Label) || explicit && f.Label == label.No)},
				{"a pointer fell", before.pointers[j].Seek.Leq(d.Seek) || act == "seek"},
				{"a ceiling rose", p.Ceiling.IsLattice() && p.Ceiling.Leq(oldP.Ceiling)},
				{"a process passed its ceiling", p.Label.IsLattice() && p.Label.Leq(p.Ceiling)},
				{"a file rose past the process's ceiling", oldF.Label == f.Label || f.Label == label.No || f.Label.Leq(p.Ceiling)},
				{"a file floated past its own ceiling", explicit || !oldF.Label.Leq(f.Ceiling) || f.Label.Leq(f.Ceiling)},
				{"a pointer rose past the process's ceiling", before.pointers[j].Seek == d.Seek || d.Seek.IsLattice() && d.Seek.Leq(p.Ceiling)},
				{"a fixed file changed", oldF.Full == f.Full || oldF.Fix == label.Loose || explicit && oldF.Fix == label.Frozen},
				{"a frozen process floated", oldP.Label == p.Label || oldP.Fix == label.Loose || explicit || act == "exec" || act == "bare exec"},
				{"privilege appeared", !p.Trusted() && !f.Trusted()},
				{"data flowed down to a process", p.holds.Leq(p.Label)},
				{"data flowed down to a ceiling", p.ceilingHolds.Leq(p.CeilingLabel)},
				{"data flowed down to a pointer", d.holds.Leq(d.Seek)},
				{"data flowed down to a file", f.Label == label.No || f.holds.Leq(f.Label)},
			} {
				if !rule.holds {
					t.Fatalf("after %s, %s", act, rule.broken)
				}
			}
		}
	})
	for _, act := range acts {
		if passed[act] == 0 || refused[act] == 0 {
			t.Errorf("%s passed %d times and was refused %d; the histories must reach both", act, passed[act], refused[act])
		}
	}
}
