package home

// A single file that is seen or kept is copied, because programs save one by a rename, which a mount would refuse.

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"ixlab/internal/home/layer"
	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// mostCopied is the size above which a file is shown read-only instead.
const mostCopied = 16 << 20

// copies reports whether a file is shown by a copy. A labelled one is not: it stays the one file, under its one label.
func (v *View) copies(p *part) bool {
	if _, err := os.Lstat(v.Real(p.path)); errors.Is(err, fs.ErrNotExist) || p.kind == kept && !p.alsoSeen {
		return true
	}
	return p.size <= mostCopied && p.mode&0o111 == 0 && v.isPublic(p.path)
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

// placeCopy puts at target the version of p that sessions have left, or the user's if that is newer.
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
	if running, shared := v.live[use.Path]; shared && running.Kind == layer.Copy {
		use = running
	} else if use.Sum, err = v.copyNewest(p, v.Real(use.Aside), dir, name); err != nil {
		return err
	}
	if p.fields != nil {
		if err := v.bringFields(p, dir, name); err != nil {
			return err
		}
	}
	if use.Path == "" || use.Path == use.Aside { // it ends with /tmp, or lies in a kept directory
		return nil
	}
	return v.claim.Add(use)
}

// copyNewest returns the digest of the copy that it has made, or "" if it has made none.
func (v *View) copyNewest(p *part, aside string, dir int, name string) (sum string, err error) {
	source, users := aside, v.Real(p.path)
	if _, err := os.Lstat(aside); (p.kind != kept || p.alsoSeen) && (err != nil || isNewer(users, aside)) {
		source = users
	}
	there := kernel.FDPath(dir) + "/" + name
	_, absent := os.Lstat(there)
	if _, missing := os.Lstat(source); missing != nil || absent == nil && (p.kind != kept || !isNewer(source, there)) {
		return "", nil
	}
	if err := v.copyFile(source, dir, name); err != nil {
		return "", err
	}
	sum, _ = layer.SumAt(dir, name) // with none it counts as changed
	return sum, nil
}

// isNewer reports whether both files exist, and the first was changed later.
func isNewer(a, b string) bool {
	first, errA := os.Lstat(a)
	second, errB := os.Lstat(b)
	return errA == nil && errB == nil && first.ModTime().After(second.ModTime())
}

// copyFile gives the copy its source's label before any of its contents, and its name last.
func (v *View) copyFile(source string, dir int, name string) error {
	from, err := os.OpenFile(source, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer from.Close()
	info, err := from.Stat()
	if err != nil {
		return err
	}
	fd, err := unix.Openat(dir, ".", unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return os.NewSyscallError("open", err)
	}
	to := os.NewFile(uintptr(fd), name)
	defer to.Close()
	switch entry, err := xattr.FGet(from, state.Attribute); {
	case err == nil:
		if err := xattr.FSet(to, state.Attribute, entry); err != nil {
			return err
		}
	case !errors.Is(err, unix.ENODATA) && !errors.Is(err, unix.EOPNOTSUPP):
		return err
	}
	if _, err := io.Copy(to, from); err != nil {
		return err
	}
	err = errors.Join(to.Chown(v.plan.UID, v.plan.GID), to.Chmod(info.Mode().Perm()), os.Chtimes(kernel.FDPath(fd), info.ModTime(), info.ModTime()))
	if err != nil {
		return err
	}
	_ = unix.Unlinkat(dir, name, 0) // there is usually nothing
	return os.NewSyscallError("link", unix.Linkat(unix.AT_FDCWD, kernel.FDPath(fd), dir, name, unix.AT_SYMLINK_FOLLOW))
}
