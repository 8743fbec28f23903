package hold

import "slices"

// A Recent is an open file's claim to a handle that outlasts the event. There
// are few such handles, for the files that were opened or used last. Being
// O_PATH they do no harm, and they go when any descriptor of the file is closed.
type Recent struct{ slot *recentFile }

type recentFile struct {
	of *Recent
	fd int
}

// Handle returns the handle, if it is still there.
func (r *Recent) Handle() (fd int, ok bool) {
	if r.slot == nil {
		return -1, false
	}
	return r.slot.fd, true
}

// Remember takes over fd, an O_PATH descriptor kept for the event in hand, as r's handle.
func (h *Event) Remember(r *Recent, fd int) {
	i := slices.Index(h.temporary, fd)
	if i < 0 {
		return
	}
	h.temporary = slices.Delete(h.temporary, i, i+1)
	for range h.recent { // a free slot if there is one
		if h.nextRecent = (h.nextRecent + 1) % len(h.recent); h.recent[h.nextRecent].of == nil {
			break
		}
	}
	if h.recent[h.nextRecent].of != nil {
		h.nextRecent = (h.nextRecent + 1) % len(h.recent)
		h.Forget(h.recent[h.nextRecent].of)
	}
	r.slot = &h.recent[h.nextRecent]
	*r.slot = recentFile{r, fd}
}

// Forget lets r's handle go with the event.
func (h *Event) Forget(r *Recent) {
	if r.slot != nil {
		h.CloseLater(r.slot.fd)
		r.slot.of, r.slot = nil, nil
	}
}
