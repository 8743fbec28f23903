package home

// Mounting the parts. All this runs on the thread that may mount, with the store locked.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/home/layer"
	"ixlab/internal/kernel"
	"ixlab/internal/scratch"
)

func (v *View) mountAll(list parts) error {
	for _, p := range list {
		if err := v.mountPart(p); err != nil {
			return fmt.Errorf("%s: %w", safetext.Quote(p.path), err)
		}
		v.shown.Store(new(append(slices.Clip(v.parts()), p)))
	}
	return nil
}

func (v *View) mountPart(p *part) (err error) {
	switch {
	case p.kind == link:
		return v.placeLink(p.path, p.text)
	case (p.kind == seen || p.kind == kept) && !p.isDir() && v.copies(p):
		return v.placeCopy(p, p.path)
	}
	real := v.Real(p.path)
	if p.kind != kept || p.alsoSeen {
		if p.real, err = unix.Open(real, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0); err != nil {
			return err
		}
	}
	point, err := v.makePoint(p.path, p.isDir())
	if err != nil {
		return err
	}
	defer unix.Close(point)
	switch {
	case p.kind == private, p.kind == kept && p.isDir() && !p.alsoSeen:
		if p.kind == kept {
			p.store = v.shared.Part("files", p.path)
		}
		if err = v.makeDirectory(v.Real(p.store), 0o700); err == nil {
			p.mount, err = bind(v.Real(p.store), point)
		}
	case p.kind == through || p.kind == fixed:
		p.mount, err = bind(real, point)
	case p.kind == drafted:
		p.mount, err = v.overlay(p, p.store, point)
	default:
		return v.mountSeen(p, point)
	}
	return err
}

// mountSeen shows read-only what cannot have an overlay.
func (v *View) mountSeen(p *part, point int) (err error) {
	if p.isDir() {
		in := v.Layer
		if p.kind == kept {
			in = v.shared
		}
		if p.mount, err = v.overlay(p, in.Part("seen", layer.Digest(p.path)), point); err == nil {
			return nil
		}
		v.Warnings = append(v.Warnings, fmt.Errorf("warning: %s is read-only, since it cannot have an overlay: %w", safetext.Quote(p.path), err))
	}
	p.kind = fixed
	p.mount, err = bind(kernel.FDPath(p.real), point)
	return err
}

// bind mounts source, with all that is mounted below it, on point.
func bind(source string, point int) (mount int, err error) {
	mount, err = unix.OpenTree(unix.AT_FDCWD, source, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_RECURSIVE)
	if err != nil {
		return -1, os.NewSyscallError("open_tree", err)
	}
	return attach(mount, point)
}

func attach(mount, point int) (int, error) {
	if err := unix.MoveMount(mount, "", point, "", unix.MOVE_MOUNT_F_EMPTY_PATH|unix.MOVE_MOUNT_T_EMPTY_PATH); err != nil {
		unix.Close(mount)
		return -1, os.NewSyscallError("move_mount", err)
	}
	return mount, nil
}

func unmount(path string) error {
	return os.NewSyscallError("umount", unix.Unmount(path, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW))
}

// overlay mounts on point the real directory of p, with its changes in dir/upper.
// If a running session has that overlay, this one shares its mount.
func (v *View) overlay(p *part, dir string, point int) (mount int, err error) {
	p.upper = dir + "/upper"
	if other, shared := v.live[dir]; shared {
		mount, err = v.inner.Borrow(other.PID, other.FD)
	} else {
		mount, err = v.newOverlay(p, v.Real(dir))
	}
	if err == nil {
		mount, err = attach(mount, point)
	}
	if err != nil {
		return -1, err
	}
	return mount, v.claim.Add(layer.Use{Kind: layer.Overlay, Path: dir, PID: os.Getpid(), FD: mount})
}

func (v *View) newOverlay(p *part, dir string) (int, error) {
	// A volatile overlay's mark would stop this mount, if labsh was killed before it had noted the last.
	err := errors.Join(v.makeDirectory(dir+"/upper", p.mode.Perm()), scratch.RemoveTree(dir+"/work"), v.makeDirectory(dir+"/work", 0o700))
	if err == nil && p.kind == seen {
		err = v.whiteOutStrays(p, dir+"/upper")
	}
	if err != nil {
		return -1, err
	}
	context, err := unix.Fsopen("overlay", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return -1, fmt.Errorf("this kernel has no overlayfs: %w", err)
	}
	defer unix.Close(context)
	// The directories are named by descriptors, since overlayfs reads commas and colons in a path as its own.
	settings := [][2]string{{"lowerdir", kernel.FDPath(p.real)}, {"xino", "off"}, {"index", "off"}}
	for _, name := range []string{"upper", "work"} {
		fd, err := unix.Open(dir+"/"+name, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		if err != nil {
			return -1, err
		}
		defer unix.Close(fd)
		settings = append(settings, [2]string{name + "dir", kernel.FDPath(fd)})
	}
	for _, s := range settings {
		err = errors.Join(err, unix.FsconfigSetString(context, s[0], s[1]))
	}
	err = errors.Join(err, unix.FsconfigSetFlag(context, "userxattr"))
	if p.kind == seen && !v.plan.Labelled { // else the end of each session would flush the whole disk
		err = errors.Join(err, unix.FsconfigSetFlag(context, "volatile"))
	}
	if err == nil {
		err = unix.FsconfigCreate(context)
	}
	if err != nil {
		return -1, fmt.Errorf("overlayfs takes neither a directory with a mount below it, nor a state directory on NFS or another overlay: %w", err)
	}
	mount, err := unix.Fsmount(context, unix.FSMOUNT_CLOEXEC, 0)
	return mount, os.NewSyscallError("fsmount", err)
}

// whiteOutStrays marks the plan's strays as removed, in the upper directory of p. A session's own file of that name stays.
func (v *View) whiteOutStrays(p *part, upper string) error {
	for _, path := range v.plan.Strays {
		if filepath.Dir(path) != p.path {
			continue
		}
		if err := unix.Mknod(filepath.Join(upper, filepath.Base(path)), unix.S_IFCHR, 0); err != nil && !errors.Is(err, unix.EEXIST) {
			return os.NewSyscallError("mknod", err)
		}
	}
	return nil
}

// ownLevels gives the session levels of its own. The user's are part of the real home, as far as its multilevel places go.
func (v *View) ownLevels() error {
	if !v.dir.HasMultilevel() {
		return nil
	}
	return v.cover(v.dir.LevelsPath(), v.Layer.Part("levels"))
}

// cover mounts one of labsh's directories on another.
func (v *View) cover(target, source string) error {
	if err := errors.Join(os.MkdirAll(target, 0o700), os.MkdirAll(source, 0o700)); err != nil {
		return err
	}
	return os.NewSyscallError("mount", unix.Mount(source, target, "", unix.MS_BIND, ""))
}

// ownSSHSettings shows copies of the files that /etc/ssh/ssh_config includes. In a user
// namespace root's files seem to be nobody's, and ssh refuses to read those.
func (v *View) ownSSHSettings() error {
	const included = "/etc/ssh/ssh_config.d"
	entries, _ := os.ReadDir(included) // ssh need not be installed
	if len(entries) == 0 || os.Geteuid() == 0 {
		return nil
	}
	texts := map[string][]byte{}
	for _, entry := range entries {
		if text, err := os.ReadFile(filepath.Join(included, entry.Name())); err == nil && v.isPublic(filepath.Join(included, entry.Name())) {
			texts[entry.Name()] = text
		}
	}
	err := unix.Mount("tmpfs", included, "tmpfs", unix.MS_NODEV|unix.MS_NOSUID, "mode=755")
	for name, text := range texts {
		if err == nil {
			err = os.WriteFile(filepath.Join(included, name), text, fs.FileMode(0o644))
		}
	}
	if err == nil {
		err = unix.MountSetattr(unix.AT_FDCWD, included, 0, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY})
	}
	if err != nil {
		v.Warnings = append(v.Warnings, fmt.Errorf("warning: ssh may refuse the files in %s: %w", included, err))
	}
	return nil
}
