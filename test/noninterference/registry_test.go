package noninterference

import (
	"maps"
	"slices"
	"strings"
)

// A way is one family of routes by which data could move. See the package comment.
type way struct {
	name    string
	common  bool              // its templates serve the objects of every other way
	options []string          // for labsh; these and the tables may use @values
	tables  map[string]string // lines for files of the state directory
	prepare func(*run)        // starts servers, sets values, and adds what to look at afterwards
	objects []object

	// Templates, one to a line.
	acts   string // change something
	looks  string // read something back
	sleeps string // block until something is changed
}

// An object is something that both sides can come to hold.
type object struct {
	make string // a template
	// classes is like "pipe.r:fd,in pipe.w:fd,out". Each variable is also a class of its own.
	classes string
}

var ways = map[string]*way{}

func register(w way) bool {
	ways[w.name] = &w
	return true
}

// waysThatAre lists the common ways, or the others, in a fixed order.
func waysThatAre(common bool) (list []*way) {
	for _, name := range slices.Sorted(maps.Keys(ways)) {
		if ways[name].common == common {
			list = append(list, ways[name])
		}
	}
	return list
}

func lines(text string) (list []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			list = append(list, line)
		}
	}
	return list
}

// allTemplates returns all that the generator can draw on.
func allTemplates() []string {
	all := lines(secretReads + forks + execs + endings + keeping + "thread")
	for _, w := range ways {
		all = append(all, lines(w.acts+"\n"+w.looks+"\n"+w.sleeps)...)
		for _, o := range w.objects {
			all = append(all, o.make)
		}
	}
	return all
}
