package profile

// Tools such as GNU stow replace the files in ~/.config/gh with links into a repository of settings.

import (
	"os"
	"path/filepath"
	"syscall"

	"ixlab/pkg/check"
)

// hideStowed hides what the symbolic links in a hidden directory lead to, if that is the user's own.
// It looks two levels down, and no further into a directory as large as a browser's.
func (b *builder) hideStowed(hidden check.PathRule) {
	const levels, mostEntries = 2, 200
	if b.links.Missing(hidden.Path) {
		return
	}
	dirs := []string{hidden.Path}
	for range levels {
		var below []string
		for _, dir := range dirs {
			for _, entry := range firstEntries(dir, mostEntries) {
				path := filepath.Join(dir, entry.Name())
				if entry.IsDir() && len(below) < mostEntries/10 {
					below = append(below, path)
				} else if entry.Type() == os.ModeSymlink {
					b.hideTarget(path, hidden)
				}
			}
		}
		dirs = below
	}
}

func (b *builder) hideTarget(link string, hidden check.PathRule) {
	target := b.links.Follow(link).Target
	info, err := os.Stat(target)
	isProgram := err == nil && info.Mode().IsRegular() && info.Mode()&0o111 != 0
	if (Within(target, b.Home) || Within(target, b.Start)) && !Within(b.Start, target) && !Within(b.Home, target) && !Within(target, hidden.Path) && !isProgram {
		b.place(link, check.PathRule{Limit: true, Origin: hidden.Origin})
	}
}

func firstEntries(dir string, most int) []os.DirEntry {
	file, err := os.OpenFile(dir, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil
	}
	defer file.Close()
	entries, _ := file.ReadDir(most) // an empty one gives io.EOF
	return entries
}
