package fence

// A file does not know its names. When one with several is met, the places that
// have rules are searched, once for all such files.

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
)

type census struct {
	rules  *check.Rules
	about  check.Rights // it has every name that lacks one of these
	counts bool         // and all other names that have a rule, of files with several
	taken  time.Time
	names  map[inode][]string
	links  map[inode]uint32 // the link count of each file that was found, or has been asked about
	unsure bool
}

// names returns what is known of f's hard links.
func (fe *Fence) names(f *state.File, need check.Rights) check.Names {
	n, s, err := inodeAt(f.FD, "")
	if err != nil || fe.linked[n] {
		return check.Names{Unsure: err != nil}
	}
	slot, about := &fe.census[0], check.ReadOnly
	if !about.Has(need) {
		slot, about = &fe.census[1], check.AllRights
	}
	if *slot == nil || (*slot).misses(n, &s) {
		*slot = takeCensus(fe.Rules, about)
	}
	c := *slot
	c.links[n] = s.Nlink
	return check.Names{Ruled: c.names[n], Astray: uint32(len(c.names[n])) < s.Nlink, Unsure: c.unsure}
}

// misses reports whether a file's names may have changed since the census.
func (c *census) misses(n inode, s *unix.Statx_t) bool {
	if links, ok := c.links[n]; ok {
		return links != s.Nlink
	}
	const tick = 20 * time.Millisecond // of the clock that dates files
	return time.Unix(s.Ctime.Sec, int64(s.Ctime.Nsec)).Add(tick).After(c.taken)
}

func takeCensus(r *check.Rules, about check.Rights) *census {
	c := &census{
		rules: r, about: about, counts: r.Confined() && about != check.ReadOnly,
		taken: time.Now(), names: map[inode][]string{}, links: map[inode]uint32{},
	}
	seen := map[string]bool{}
	for _, rule := range r.List() {
		if rule.Path != "" && c.wants(rule.Rights) {
			c.visit(rule.Path, seen)
		}
	}
	return c
}

// wants reports whether the names that have these rights must be found. Where
// names are counted, one that is not found allows no change.
func (c *census) wants(have check.Rights) bool {
	if c.counts {
		return have&check.Changes != 0 || !have.Has(check.ReadOnly)
	}
	return !have.Has(c.about)
}

func (c *census) visit(file string, seen map[string]bool) {
	if seen[file] || file == "/proc" || file == "/sys" {
		return
	}
	seen[file] = true
	n, s, err := inodeAt(unix.AT_FDCWD, file)
	if err != nil {
		c.failed(file, err)
		return
	}
	have := c.rules.At(file)
	if s.Mode&unix.S_IFMT != unix.S_IFDIR {
		if s.Nlink > 1 || !have.Has(c.about) {
			c.names[n], c.links[n] = append(c.names[n], file), s.Nlink
		}
		return
	}
	if !c.wants(have) && !c.rules.Varies(file) {
		return
	}
	entries, err := os.ReadDir(file)
	if err != nil {
		c.failed(file, err)
	}
	for _, entry := range entries {
		if below := strings.TrimSuffix(file, "/") + "/" + entry.Name(); entry.IsDir() || c.counts || c.wants(c.rules.At(below)) {
			c.visit(below, seen)
		}
	}
}

// failed notes a directory that cannot be searched, if a session can have made it so.
func (c *census) failed(file string, err error) {
	if c.counts || errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) {
		return
	}
	var s unix.Stat_t
	for unix.Lstat(file, &s) != nil && file != "/" {
		file = path.Dir(file)
	}
	c.unsure = c.unsure || int(s.Uid) == os.Geteuid() && c.rules.At(file)&check.Changes != 0
}
