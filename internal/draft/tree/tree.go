// Package tree reads and replaces files in a directory that a session has written.
// No symbolic link below that directory is ever followed.
package tree

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A Tree is an open directory.
type Tree struct {
	FD   int
	Path string // as the user knows it
	// Own says that the files are labsh's own, so one whose mode forbids reading it is read all the same.
	Own bool
}

// Open opens the directory at a path.
func Open(dir string) (Tree, error) {
	fd, err := unix.Open(dir, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return Tree{FD: -1}, &fs.PathError{Op: "open", Path: dir, Err: err}
	}
	return Tree{FD: fd, Path: dir}, nil
}

// Close closes the directory.
func (t Tree) Close() { unix.Close(t.FD) }

// A File is a name in a tree. Nothing need be there.
type File struct {
	Tree Tree
	Name string // clean, and relative to the tree
}

// File returns the file of a name.
func (t Tree) File(name string) File { return File{t, name} }

// Path returns the file's path as the user knows it.
func (f File) Path() string { return path.Join(f.Tree.Path, f.Name) }

// Parent returns the directory that f is in.
func (f File) Parent() File { return File{f.Tree, path.Dir(f.Name)} }

// Open opens the file. With O_PATH that may be a symbolic link itself.
func (f File) Open(flags int) (*os.File, error) {
	if flags&unix.O_PATH == 0 {
		flags |= unix.O_NONBLOCK
	}
	how := &unix.OpenHow{Flags: uint64(flags | unix.O_NOFOLLOW | unix.O_CLOEXEC), Resolve: unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_BENEATH}
	fd, err := unix.Openat2(f.Tree.FD, f.Name, how)
	if errors.Is(err, unix.EACCES) && f.Tree.Own && flags == unix.O_RDONLY|unix.O_NONBLOCK {
		fd, err = f.openUnreadable()
	}
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: f.Path(), Err: err}
	}
	return os.NewFile(uintptr(fd), f.Path()), nil
}

// openUnreadable lets the owner read a regular file for as long as it takes to open it.
func (f File) openUnreadable() (fd int, err error) {
	found, err := f.Open(unix.O_PATH)
	if err != nil {
		return -1, unix.EACCES
	}
	defer found.Close()
	var s unix.Stat_t
	at := kernel.FDPath(int(found.Fd()))
	if unix.Stat(at, &s) != nil || s.Mode&unix.S_IFMT != unix.S_IFREG || unix.Chmod(at, s.Mode&0o7777|0o400) != nil {
		return -1, unix.EACCES
	}
	fd, err = unix.Open(at, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if failure := unix.Chmod(at, s.Mode&0o7777); failure != nil && err == nil {
		unix.Close(fd)
		return -1, failure
	}
	return fd, err
}

// In calls act with the directory that f is in, and f's last name.
func (f File) In(act func(dir int, name string) error) error {
	dir, err := f.Parent().Open(unix.O_PATH | unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer dir.Close()
	return act(int(dir.Fd()), path.Base(f.Name))
}

// IsAbsent reports whether an error says that a name is not there, or could be reached only through a link.
func IsAbsent(err error) bool {
	return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP)
}

// Within reports whether a clean path is dir, or below it. Every relative path is within ".".
func Within(name, dir string) bool {
	rest, ok := strings.CutPrefix(name, dir)
	return dir == "." || ok && (rest == "" || rest[0] == '/' || dir == "/")
}

// A Stamp tells one version of a file from another. The zero value says that there is no file.
type Stamp struct {
	Mode              uint32
	Size              int64
	Inode             uint64
	Modified, Changed int64  // in nanoseconds
	Sum               string // the SHA-256 of the contents or of a link's text, if it has been taken
}

func stampOf(s *unix.Stat_t) Stamp {
	return Stamp{Mode: s.Mode, Size: s.Size, Inode: s.Ino, Modified: s.Mtim.Nano(), Changed: s.Ctim.Nano()}
}

// Exists reports whether there is a file.
func (s Stamp) Exists() bool { return s.Mode != 0 }

// Type returns the S_IFMT bits.
func (s Stamp) Type() uint32 { return s.Mode & unix.S_IFMT }

// IsDir reports whether the file is a directory.
func (s Stamp) IsDir() bool { return s.Type() == unix.S_IFDIR }

// IsLink reports whether the file is a symbolic link.
func (s Stamp) IsLink() bool { return s.Type() == unix.S_IFLNK }

// HasContents reports whether the file is a regular one or a symbolic link.
func (s Stamp) HasContents() bool { return s.Type() == unix.S_IFREG || s.IsLink() }

// Version names the contents and mode of a file whose sum has been taken.
func (s Stamp) Version() string { return fmt.Sprintf("%o %s", s.Mode, s.Sum) }

// Stamp returns f's, without a sum.
func (f File) Stamp() (Stamp, error) {
	var s unix.Stat_t
	err := f.In(func(dir int, name string) error { return unix.Fstatat(dir, name, &s, unix.AT_SYMLINK_NOFOLLOW) })
	if IsAbsent(err) {
		return Stamp{}, nil
	}
	return stampOf(&s), err
}

// Summed returns f's stamp with a sum.
func (f File) Summed() (Stamp, error) {
	s, err := f.Stamp()
	if err != nil || !s.HasContents() {
		return s, err
	}
	contents, err := f.Contents()
	if err != nil {
		return s, err
	}
	defer contents.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, contents)
	s.Sum = fmt.Sprintf("%x", sum.Sum(nil))
	return s, err
}

// Is reports whether f is still the version that was stamped, or like it in mode and contents.
func (f File) Is(was Stamp) (bool, error) {
	now, err := f.Stamp()
	now.Sum = was.Sum
	switch {
	case err != nil || now.Type() != was.Type():
		return false, err
	case now == was || now.IsDir():
		return true, nil
	case was.Sum == "" || now.Mode != was.Mode || now.Size != was.Size:
		return false, nil
	}
	now, err = f.Summed()
	return now.Sum == was.Sum, err
}

// Contents opens a regular file, or gives the text of a symbolic link.
func (f File) Contents() (io.ReadCloser, error) {
	file, err := f.Open(unix.O_RDONLY)
	if !errors.Is(err, unix.ELOOP) {
		return file, err
	}
	text, err := f.linkText()
	return io.NopCloser(strings.NewReader(text)), err
}

func (f File) linkText() (text string, err error) {
	err = f.In(func(dir int, name string) error {
		text, err = kernel.Readlink(dir, name)
		return err
	})
	return text, err
}

// Read returns the first bytes of f's contents, most of them at most.
func (f File) Read(most int64) ([]byte, error) {
	contents, err := f.Contents()
	if err != nil {
		return nil, err
	}
	defer contents.Close()
	return io.ReadAll(io.LimitReader(contents, most))
}

// Walk visits all that is below the directory f, parents first and in no other order.
// Visit may return fs.SkipDir. Unlisted is asked what to make of a directory that cannot be listed.
func (f File) Walk(visit func(File, Stamp) error, unlisted func(error) error) error {
	dir, err := f.Open(unix.O_RDONLY | unix.O_DIRECTORY)
	if IsAbsent(err) {
		return nil
	} else if err != nil {
		return unlisted(err)
	}
	defer dir.Close()
	names, err := dir.Readdirnames(-1)
	if err != nil {
		return unlisted(err)
	}
	for _, name := range names {
		var s unix.Stat_t
		if err := unix.Fstatat(int(dir.Fd()), name, &s, unix.AT_SYMLINK_NOFOLLOW); IsAbsent(err) {
			continue
		} else if err != nil {
			return unlisted(&fs.PathError{Op: "stat", Path: path.Join(f.Path(), name), Err: err})
		}
		child, stamp := File{f.Tree, path.Join(f.Name, name)}, stampOf(&s)
		if err = visit(child, stamp); err == nil && stamp.IsDir() {
			err = child.Walk(visit, unlisted)
		}
		if err != nil && !errors.Is(err, fs.SkipDir) {
			return err
		}
	}
	return nil
}

// Fail ends a Walk at a directory that cannot be listed.
func Fail(err error) error { return err }

// PassOver lets a Walk go on.
func PassOver(error) error { return nil }
