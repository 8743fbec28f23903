package listing

import "ixlab/pkg/ix"

// Words returns every label name, for shell completion. If the site's names
// cannot be read it offers the built-in ones, and the command itself will say why.
func Words() []string {
	names, _ := ix.Names()
	return names.Words()
}
