// Package foreign translates the labels of SELinux and Smack.
package foreign

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// System is another label system.
type System struct {
	attribute string
	translate func(value string) (label.Label, error)
}

// Label returns what the other system's label on a file means here. A file
// that has none is an error: a copy may have dropped it.
func (s System) Label(path string) (label.Label, error) {
	value, err := xattr.Get(path, s.attribute)
	if failed, ok := errors.AsType[*xattr.Error](err); ok {
		err = failed.Err
	}
	if errors.Is(err, unix.ENODATA) {
		return label.No, fmt.Errorf("it has no %s attribute", s.attribute)
	} else if err != nil {
		return label.No, fmt.Errorf("reading %s: %w", s.attribute, err)
	}
	return s.translate(strings.TrimSuffix(string(value), "\x00"))
}

// SELinux takes the MLS level of a file's context.
func SELinux() System { return System{"security.selinux", contextLevel} }

// contextLevel reads "user:role:type:level". Of a range it takes the high end,
// since the file may hold anything up to that.
func contextLevel(context string) (label.Label, error) {
	fields := strings.SplitN(context, ":", 4)
	if len(fields) < 4 {
		return label.No, fmt.Errorf("the SELinux context %s has no level", safetext.Quote(context))
	}
	var joined label.Label
	for _, end := range strings.SplitN(fields[3], "-", 2) {
		l, err := label.ParseMLS(end)
		if err != nil {
			return label.No, fmt.Errorf("in its SELinux context: %w", err)
		}
		joined = joined.Join(l)
	}
	return joined, nil
}
