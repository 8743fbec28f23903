package audit

import "ixlab/internal/text"

// RepositoryPaths returns the repositories that lie outside the state directory.
func (l *Log) RepositoryPaths() (paths []string) {
	for _, d := range l.settings().Devices {
		if path, err := text.Unquote(d.Path); err == nil && path != "" { // parseSettings has checked it
			paths = append(paths, path)
		}
	}
	return paths
}
