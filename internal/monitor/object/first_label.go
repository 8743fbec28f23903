package object

import "ixlab/pkg/label"

// LooseAt returns a new object that starts at the label l and floats.
func (wo *World) LooseAt(kind Kind, name string, l label.Label) *Object {
	o := wo.Loose(kind, name)
	o.Label = l
	return o
}

// End marks p as gone. If it died in an execve, its zombie may bear the name of a program
// that was never judged, so it takes the labels of the files that led to that program.
func (p *Process) End() {
	if p.Loading != nil {
		for _, o := range p.Loading.Sources {
			p.Label = p.Label.Join(o.Label)
		}
	}
	p.Gone, p.Loading = true, nil
}
