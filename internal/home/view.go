package home

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/home/layer"
	"ixlab/internal/home/namespace"
	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/internal/tablefile/links"
)

// A View is a private home that is in place. Its methods are safe for concurrent use.
type View struct {
	// Layer is the project's. A package that keeps something there has a Part of its own.
	Layer layer.Layer
	// Home is what HOME is to be.
	Home string
	// Warnings say what could not be shown as planned.
	Warnings []error

	plan   Plan
	dir    *state.Dir
	store  layer.Store
	shared layer.Layer
	claim  layer.Claim
	inner  *namespace.Inner // nil if the home is relocated

	shown     atomic.Pointer[parts]
	inherited sync.Map             // the mounts of the descriptors that labsh was given
	live      map[string]layer.Use // what running sessions use, while the store is locked
	noted     map[string]struct{}  // the names that this one has claimed as points
	bound     []string             // by Bind

	fieldFiles []fieldFile
}

// Mount puts the plan in place in the inner labsh's namespace, and changes to the project there.
func Mount(in *namespace.Inner, dir *state.Dir, plan Plan) (*View, error) {
	v := newView(dir, plan)
	v.inner, v.Home = in, plan.Home
	list, err := plan.parts(v.Layer.Part("home"))
	if err != nil {
		return nil, err
	}
	if err := v.noteInherited(); err != nil {
		return nil, err
	}
	err = v.begin(func() error {
		return in.Do(func() error {
			if err := errors.Join(v.ownLevels(), v.ownSSHSettings()); err != nil {
				return err
			}
			return v.mountAll(list)
		})
	})
	if err == nil {
		err = os.Chdir(v.Layer.Project)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot make the private home: %w", err), v.Close())
	}
	dir.UseView(v, plan.Home)
	return v, nil
}

func newView(dir *state.Dir, plan Plan) *View {
	v := &View{plan: plan, dir: dir, store: layer.In(dir.Path()), noted: map[string]struct{}{}}
	v.Layer, v.shared = plan.layers(v.store)
	v.shown.Store(new(parts))
	return v
}

func (v *View) parts() parts { return *v.shown.Load() }

// Mounted reports whether the view is made of mounts, and was not relocated.
func (v *View) Mounted() bool { return v.inner != nil }

// locked runs f while no other session begins or ends.
func (v *View) locked(f func() error) error {
	unlock, err := v.store.Lock()
	if err != nil {
		return err
	}
	defer unlock()
	if v.live, err = v.store.Tidy(); err != nil {
		return err
	}
	return f()
}

// begin claims the layers, and runs build.
func (v *View) begin(build func() error) error {
	return v.locked(func() (err error) {
		if v.claim, err = v.store.Claim(); err != nil {
			return err
		}
		layers := []layer.Layer{v.Layer}
		if v.plan.Keep != nil || v.plan.Fields != nil {
			layers = append(layers, v.shared)
		}
		for _, l := range layers {
			if err := errors.Join(l.Use(), v.claim.Add(layer.Use{Kind: layer.UsesLayer, Path: l.Path})); err != nil {
				return err
			}
		}
		return build()
	})
}

// See shows a further path while the session runs. The session's rules must then go through Rules again.
func (v *View) See(path string) error { return v.extend(seen, path) }

// Write is See for a path whose real file the session is to change.
func (v *View) Write(path string) error { return v.extend(through, path) }

// WritesThrough reports whether the session has the real file at a path, and not one of its own.
func (v *View) WritesThrough(path string) bool {
	p := v.parts().enclosing(path)
	return p == nil || p.kind == through
}

func (v *View) extend(k kind, path string) error {
	pl := &planner{uid: v.plan.UID, real: v.Real, links: links.Follower{Through: v.Real}}
	for _, p := range v.parts() {
		if p.kind == through || p.kind == drafted {
			pl.untrusted = append(pl.untrusted, p.path)
		}
	}
	if pl.add(k, path) == nil {
		return fmt.Errorf("%s does not exist, or a link in the project leads to it", safetext.Quote(path))
	}
	more := pl.choose(v.parts())
	for _, p := range more {
		if v.Mounted() && p.kind != link && v.parts().leadsTo(p.path) {
			return fmt.Errorf("the session already has a part of %s; name another part, or give the flag when it begins", safetext.Quote(p.path))
		}
	}
	return v.locked(func() error {
		if !v.Mounted() {
			return v.linkAll(more)
		}
		return v.inner.Do(func() error { return v.mountAll(more) })
	})
}

// Real returns a path by which labsh reaches the real file at a path, though the view may cover that.
func (v *View) Real(path string) string {
	var found *part
	for _, p := range v.parts() {
		if p.real != -1 && within(path, p.path) && (found == nil || len(p.path) < len(found.path)) {
			found = p
		}
	}
	if found == nil {
		return path
	}
	return kernel.FDPath(found.real) + "/." + path[len(found.path):]
}

// Bind has the file source, as labsh reaches it, show at target until Unbind. There must be a file at target.
func (v *View) Bind(source, target string) error {
	if !v.Mounted() {
		return errors.ErrUnsupported
	}
	return v.inner.Do(func() error {
		point, err := openExactly(target)
		if err != nil {
			return err
		}
		defer unix.Close(point)
		mount, err := bind(source, point)
		if err == nil {
			unix.Close(mount)
			v.bound = append(v.bound, target)
		}
		return err
	})
}

// Unbind undoes Bind.
func (v *View) Unbind(target string) error {
	return v.inner.Do(func() error {
		if i := slices.Index(v.bound, target); i >= 0 {
			v.bound = slices.Delete(v.bound, i, i+1)
		}
		return unmount(target)
	})
}

// Close takes the view down, so that labsh sees the real files again, and puts away the copies.
func (v *View) Close() error {
	if v.claim == (layer.Claim{}) {
		return nil
	}
	return v.locked(func() (err error) {
		for _, f := range v.fieldFiles {
			err = errors.Join(err, v.keepFields(f))
		}
		if v.Mounted() {
			err = errors.Join(err, v.inner.Do(v.unmountAll))
			_ = os.Chdir(v.Layer.Project) // the calling thread may have a directory of its own
		}
		v.claim.Release()
		v.claim = layer.Claim{}
		_, untidy := v.store.Tidy()
		return errors.Join(err, untidy)
	})
}

func (v *View) unmountAll() (err error) {
	list := v.parts()
	v.shown.Store(new(parts))
	for _, target := range v.bound {
		_ = unmount(target) // it has gone if its file has
	}
	for i, p := range list {
		// A mount takes along all that are below it, but not one that it covers, as a home that is seen whole covers the private one.
		if p.mount != -1 && list[:i].enclosing(filepath.Dir(p.path)) == nil {
			err = errors.Join(err, unmount(p.path))
		}
	}
	_ = os.Chdir(v.Layer.Project) // it may have been removed
	return err
}

// noteInherited refuses a descriptor by which the session could walk into the real home.
func (v *View) noteInherited() error {
	for _, fd := range namespace.Inherited() {
		if err := v.Inherit(fd, fd); err != nil {
			return err
		}
	}
	return nil
}

// Inherit notes labsh's descriptor fd, which was opened outside the view, and which the session is to have as number.
func (v *View) Inherit(fd, number int) error {
	f, err := state.NewFile(fd, "")
	if err != nil || !v.Mounted() {
		return err
	}
	if f.Type() == unix.S_IFDIR {
		return fmt.Errorf("descriptor %d is a directory, which would lead round the private home; close it with %[1]d<&-", number)
	}
	v.inherited.Store(f.Stat.Mnt_id, true)
	return nil
}

// makeDirectory makes a directory of a layer, and those above it, for the session's user.
func (v *View) makeDirectory(path string, mode os.FileMode) error {
	if _, err := os.Lstat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return errors.Join(os.Mkdir(path, mode), os.Chmod(path, mode), os.Lchown(path, v.plan.UID, v.plan.GID))
}

// owns reports whether the real file at a path is the user's.
func (pl *planner) owns(path string) bool {
	info, err := os.Lstat(pl.real(path))
	return err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == pl.uid && pl.uid != 0
}
