// Package toolchain finds what a private home must show for the user's programs to run and
// their builds to be warm. It lists what is safe: a directory that it does not name stays absent.
package toolchain

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/tablefile/links"
)

// A User is the home directory and the variables of whoever starts the session.
type User struct {
	Home   string
	Getenv func(name string) string
	// Planted reports whether a session can have chosen what is at a real path.
	Planted func(path string) bool
}

// beside are the names, next to a directory of programs, that those programs are made of.
// A token is often found there too, as in ~/.cargo and ~/.fly, so the whole is never shown.
var beside = []string{"bin", "lib", "lib64", "libexec", "include", "share", "pyvenv.cfg"}

// distributions have further names, and each is known by a file that only it has.
// Elsewhere such names as conf, ssl and src hold the user's own settings, keys and work.
var distributions = []struct {
	mark  string
	names []string
}{
	{"pkg/tool", []string{"VERSION", "go.env", "api", "misc", "pkg", "src"}},                             // Go
	{"conda-meta", []string{"conda-meta", "ssl"}},                                                        // conda
	{"conf/security/java.security", []string{"conf", "jmods"}},                                           // Java
	{"bin/java", []string{"release"}},                                                                    // Java, whose version 8 has no conf
	{"bin/mvn", []string{"boot", "conf/logging", "conf/toolchains.xml", "conf/maven-system.properties"}}, // Maven
	{"bin/groovy", []string{"conf/groovy-starter.conf"}},                                                 // Groovy
	{"specifications", []string{"gems", "specifications", "extensions"}},                                 // Ruby's gems
}

// Programs returns the directories on PATH, and all that the programs in them are made of.
func (u User) Programs() []string {
	f := finder{User: u, done: map[string]bool{}}
	for _, dir := range filepath.SplitList(u.Getenv("PATH")) {
		if filepath.IsAbs(dir) {
			f.directory(dir)
		}
	}
	return f.found
}

type finder struct {
	User
	done  map[string]bool
	found []string
}

// directory takes a directory of programs.
func (f *finder) directory(dir string) {
	route := links.Follow(dir)
	target := route.Target
	if f.done[dir] || slices.ContainsFunc(append(route.Links, target), f.Planted) || isSystem(target) || target == f.Home || target == "/tmp" {
		return
	}
	f.done[dir], f.found = true, append(f.found, dir)
	if name := filepath.Base(target); name == "bin" || name == "sbin" || name == "condabin" {
		f.prefix(filepath.Dir(target))
	}
	entries, _ := os.ReadDir(target) // it need not exist
	for _, entry := range entries {
		if entry.Type() == os.ModeSymlink {
			f.program(filepath.Join(target, entry.Name()))
		}
	}
}

func isSystem(dir string) bool {
	return slices.Contains([]string{"/bin", "/sbin", "/usr/bin", "/usr/sbin"}, dir)
}

// prefix takes the directory above one called bin.
func (f *finder) prefix(dir string) {
	var names []string
	switch {
	case dir == f.Home || dir == "/tmp":
		return
	case dir == filepath.Join(f.Home, ".local"): // its share is every program's data
		names = []string{"lib", "lib64", "libexec", "include"}
	case exists(dir + "/autoload.php"): // Composer's vendor directory
		names = []string{"."}
	default:
		names = slices.Concat(beside, distributed(dir))
	}
	for _, name := range names {
		f.found = append(f.found, filepath.Join(dir, name))
	}
}

// distributed returns the further names of the distribution that is in dir, if there is one.
func distributed(dir string) (names []string) {
	for _, d := range distributions {
		if exists(filepath.Join(dir, d.mark)) {
			names = append(names, d.names...)
		}
	}
	if exists(dir+"/bin/mvn") && lacksCredentials(dir+"/conf/settings.xml") {
		names = append(names, "conf/settings.xml")
	}
	return names
}

// program takes a symbolic link among programs, as pipx, npm and installers make.
func (f *finder) program(link string) {
	route := links.Follow(link)
	info, err := os.Stat(route.Target)
	if err != nil || !info.Mode().IsRegular() || info.Mode()&0o111 == 0 || slices.ContainsFunc(append(route.Links, route.Target), f.Planted) {
		return
	}
	f.found = append(f.found, link)
	if above, _, found := strings.Cut(route.Target, "/node_modules/"); found {
		f.found = append(f.found, above+"/node_modules")
	} else if dir := filepath.Dir(route.Target); filepath.Base(dir) == "bin" {
		f.directory(dir)
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
