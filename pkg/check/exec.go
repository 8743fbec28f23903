package check

import "ixlab/pkg/label"

// SelfLicensable is U0: the capabilities for which a file's own licenses
// count.
const SelfLicensable = label.NoChk | label.Extern | label.UArea

// Image is a program about to run.
type Image struct {
	File *File
	Mask label.Priv // the privileges that count on its file system
	// Bare says that nothing of the old process reaches the new one: no
	// arguments, no environment, and no descriptor above 3.
	Bare bool
}

// Exec returns the process q that p becomes by running im. If censorUmask is
// true the label has dropped, and the caller must set the umask to 022.
func Exec(p *Process, im Image) (q Process, censorUmask bool, err error) {
	q = Process{Ceiling: p.Ceiling, CeilingLabel: p.CeilingLabel, UID: p.UID}
	if im.Bare {
		censorUmask = p.Label != label.Bottom
	} else {
		q.Label = p.Label
	}
	// So far q is loose and has no capability, as this R requires. Once it
	// has passed, the R that ends the specification's steps cannot fail.
	if q.Label, err = readLike("exec", &q, im.File); err != nil {
		return q, censorUmask, err
	}
	caps, lics := im.File.Caps&im.Mask, im.File.Lics&im.Mask
	if caps|lics != 0 {
		q.Lics = p.Lics
	}
	q.Caps = caps & (p.Lics | lics&SelfLicensable)
	return q, censorUmask, nil
}
