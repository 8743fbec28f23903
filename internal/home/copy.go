package home

// A single file that is seen or kept is copied, because programs save one by a rename, which a mount would refuse.

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/home/layer"
	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// mostCopied is the size above which a file is shown read-only instead.
const mostCopied = 16 << 20

// mostGrown is the size up to which a session's version of a file is given to the next.
const mostGrown = 16 * mostCopied

// copies reports whether a file is shown by a copy. A labelled one is not: it stays the one file, under its one label.
func (v *View) copies(p *part) bool {
	if _, err := os.Lstat(v.Real(p.path)); errors.Is(err, fs.ErrNotExist) || p.kind == kept && !p.alsoSeen {
		return true
	}
	return p.size <= mostCopied && (p.mode&0o111 == 0 || p.gitSettings) && v.isPublic(p.path)
}

// isPublic reports whether the real file at a path has no label.
func (v *View) isPublic(path string) bool {
	fd, err := unix.Open(v.Real(path), unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	f, err := state.NewFile(fd, path)
	return err == nil && v.dir.Describe(f).Label == label.Bottom
}

// placeCopy puts at target the newest version of p: the user's, or one of a session's.
// A file that is kept and not seen never begins as the user's.
func (v *View) placeCopy(p *part, target string) error {
	dir, err := v.makePoint(filepath.Dir(target), true)
	if err != nil {
		return err
	}
	defer unix.Close(dir)
	name := filepath.Base(target)
	use := layer.Use{Kind: layer.Copy, Path: v.stored(target), Aside: v.Layer.Part("files", p.path)}
	if p.kind == kept {
		use.Aside = v.shared.Part("files", p.path)
	}
	running, shared := v.live[use.Path]
	fresh := false
	if shared && running.Kind == layer.Copy {
		use = running
	} else if fresh, err = v.copyNewest(p, use.Aside, dir, name); err != nil {
		return err
	}
	if err := errors.Join(v.force(p, dir, name), v.bringFields(p, dir, name)); err != nil {
		return err
	}
	if fresh {
		use.Sum, _ = layer.SumAt(dir, name) // with none it counts as changed
	}
	if use.Path == "" || use.Path == use.Aside { // it ends with /tmp, or lies in a kept directory
		return nil
	}
	return v.claim.Add(use)
}

// copyNewest reports false if a session has left a file there that is the newest.
func (v *View) copyNewest(p *part, aside string, dir int, name string) (fresh bool, err error) {
	versions := []string{v.Real(aside)}
	for _, running := range v.live { // a login that a session in another project has just made or renewed
		if running.Kind != layer.Copy || running.Aside != aside {
			continue
		}
		if fd, err := v.openStored(filepath.Dir(running.Path)); err == nil {
			defer unix.Close(fd)
			versions = append(versions, kernel.FDPath(fd)+"/"+filepath.Base(running.Path))
		}
	}
	if p.kind != kept || p.alsoSeen {
		versions = append(versions, v.Real(p.path))
	}
	there := kernel.FDPath(dir) + "/" + name
	source := newest(append([]string{there}, versions...))
	if source == "" || source == there {
		return source == "", nil
	}
	return true, v.copyFile(source, dir, name, func(text string) string {
		if p.gitSettings && !v.Mounted() { // the project has not moved with the home
			text = strings.NewReplacer(`"gitdir:~/`, `"gitdir:`+v.plan.Home+"/", `"gitdir/i:~/`, `"gitdir/i:`+v.plan.Home+"/").Replace(text)
		}
		return v.withoutKeys(p, text, source == v.Real(p.path))
	})
}

// withoutKeys returns what the copy of p has in the place of a text, which is the user's own or an earlier session's.
func (v *View) withoutKeys(p *part, text string, isUsers bool) string {
	if p.gitSettings && isUsers {
		text = gitfile.WithoutCredentials(text)
	}
	return strings.NewReplacer(v.plan.StandIns...).Replace(text)
}

// openStored opens a directory of the layers, and follows no link that a session has put on the way.
func (v *View) openStored(path string) (int, error) {
	store, err := unix.Open(v.Real(v.store.Path), unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	defer unix.Close(store)
	how := &unix.OpenHow{Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_BENEATH}
	return unix.Openat2(store, strings.TrimPrefix(path, v.store.Path+"/"), how)
}

// newest returns the regular file that was changed last, the first of equals, or "". The first path wins if it is anything else.
func newest(paths []string) (found string) {
	var changed time.Time
	for i, path := range paths {
		switch info, err := os.Lstat(path); {
		case err != nil:
		case !info.Mode().IsRegular() && i == 0:
			return path
		case info.Mode().IsRegular() && (found == "" || info.ModTime().After(changed)):
			found, changed = path, info.ModTime()
		}
	}
	return found
}

// copyFile gives the copy its source's label before any of its contents, and its name last.
func (v *View) copyFile(source string, dir int, name string, edit func(text string) string) error {
	from, err := os.OpenFile(source, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer from.Close()
	info, err := from.Stat()
	if err != nil {
		return err
	}
	if info.Size() > mostGrown {
		return fmt.Errorf("a session has made it larger than %d MiB; remove it from the layer", mostGrown>>20)
	}
	fd, err := unix.Openat(dir, ".", unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return os.NewSyscallError("open", err)
	}
	to := os.NewFile(uintptr(fd), name)
	defer to.Close()
	text, err := io.ReadAll(io.LimitReader(from, info.Size())) // before the label, since a running session may raise the file and then write
	if err != nil {
		return err
	}
	switch entry, err := xattr.FGet(from, state.Attribute); {
	case err == nil:
		if err := xattr.FSet(to, state.Attribute, entry); err != nil {
			return err
		}
	case !errors.Is(err, unix.ENODATA) && !errors.Is(err, unix.EOPNOTSUPP):
		return err
	}
	if _, err := to.WriteString(edit(string(text))); err != nil {
		return err
	}
	err = errors.Join(to.Chown(v.plan.UID, v.plan.GID), to.Chmod(info.Mode().Perm()), os.Chtimes(kernel.FDPath(fd), info.ModTime(), info.ModTime()))
	if err != nil {
		return err
	}
	_ = unix.Unlinkat(dir, name, 0) // there is usually nothing
	return os.NewSyscallError("link", unix.Linkat(unix.AT_FDCWD, kernel.FDPath(fd), dir, name, unix.AT_SYMLINK_FOLLOW))
}
