package explain

import (
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// Spell returns a label in the site's names.
func (rep *Reporter) Spell(l label.Label) string { return rep.names.Format(l) }

// AnnounceOwnCopy says that p has labelled its own copy of a public file in a multilevel place.
func (rep *Reporter) AnnounceOwnCopy(p *object.Process, public *object.Object) {
	rep.SayOnce(p, "relabel in level", p.String()+" is raised, so it labels only its own copy of "+rep.Display(public)+
		", which is in a multilevel place; to label the public one, run setlab outside the session")
}
