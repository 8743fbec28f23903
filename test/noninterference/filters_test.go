package noninterference

// --flows data has filters of its own, which let writes and look-ups through. It promises only
// that contents do not leak, so in these pairs no name, size or position follows the secret.

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// filters are the policies that lead to different filters, or to a different one after the rise.
var filters = []way{
	{name: "all"},
	{name: "data", options: []string{"--flows", "data"}},
	{name: "multilevel", options: []string{"--flows", "data"}, tables: map[string]string{"paths": "@dir/e multilevel"}},
	{name: "hidden", options: []string{"--flows", "data", "--hide", "d"}},
	{name: "private", options: []string{"--flows", "data", "--home", "private", "--write", "@dir/../.."}},
	{name: "pending", options: []string{"--flows", "data", "--profile", "obeying", "--write", "@dir/../.."}, tables: map[string]string{"profiles/obeying": "home = private\nobeyed = ./e"}},
}

// contents has what the threads of the secret side can write without a trap until they rise.
var contents = way{
	objects: []object{
		{`file=openat AT_FDCWD "e/a" {O_RDWR|O_RDWR+O_APPEND}`, "file:out,placed"},
		{`memfd=memfd_create "m" 0`, "memfd:out,placed"},
		{`pipe.r:0,pipe.w:4=pipe2 <z8> O_NONBLOCK`, "pipe.r:in pipe.w:out"},
		{`mknodat AT_FDCWD "fifo" S_IFIFO+0600 0; fifo=openat AT_FDCWD "fifo" O_RDWR+O_NONBLOCK`, "fifo:in,out"},
		{`pair.a:0,pair.b:4=socketpair AF_UNIX {SOCK_STREAM|SOCK_DGRAM|SOCK_SEQPACKET}+SOCK_NONBLOCK 0 <z8>`, "pair.a:in pair.b:out"},
	},
	acts: `
		{write $out SECRET 16|writev $out [SECRET,8,SECRET+8,8] 2}
		{pwrite64 $placed SECRET 16 4|pwritev $placed [SECRET,16] 1 4 0}
		_t=dup $out; write $_t SECRET 16; close !_t
		dup3 $out {50|900} 0; write 50 SECRET 16; write 900 SECRET 16
		_t=openat AT_FDCWD "{e/b|e/new}" O_WRONLY+O_CREAT 0644; write $_t SECRET 16; close !_t
		newfstatat AT_FDCWD "e/{a|new}" <z144> 0; write $out SECRET 16
	`,
	looks: `
		read $in <z512> 512
		pread64 $placed <z256> 256 0
		_t=openat AT_FDCWD "e/{a|b|new}" O_RDONLY; read $_t <z256> 256; close !_t
	`,
}

// acrossTheRise writes a pair in which three threads write before and after one of them
// reads the secret. A fourth sleeps through that in a write of the memory that the secret is read into.
func acrossTheRise(filter way, seed uint64) pair {
	w := contents
	w.name, w.options, w.tables, w.prepare = filter.name, filter.options, filter.tables, plantFiles
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), classes: map[string][]string{}}
	g.ways = []*way{&w}
	g.makeObjects("L")
	g.makeObjects("L")
	g.add("L ", `full.r:0,full.w:4=pipe2 <z8> 0`)
	g.classes["full.r"], g.classes["full.w"] = []string{"full.r"}, []string{"full.w"}
	g.add("L ", `fcntl $full.w F_SETPIPE_SZ PAGE; _m=mmap 0 PAGE PROT_READ MAP_PRIVATE+MAP_ANONYMOUS -1 0; write $full.w $_m PAGE`)
	g.add("L @H=", "clone SIGCHLD")
	for _, thread := range []string{"H2", "H3", "HS"} {
		g.add("H @"+thread+"=", "thread")
	}
	threads := []string{"H", "H2", "H3"}
	usable := func(templates string) []string {
		return slices.DeleteFunc(lines(templates), func(template string) bool {
			return slices.ContainsFunc(usesIn(template), func(class string) bool { return g.classes[class] == nil })
		})
	}
	write := func(times int) {
		for range times {
			g.add(pick(g, threads)+" ", pick(g, usable(w.acts)))
		}
	}
	write(2)
	g.add("HS& ", `{write $full.w SECRET 16|writev $full.w [SECRET,16] 1}`)
	g.add(pick(g, threads)+" ", pick(g, lines(secretReads)))
	if seed%2 == 1 { // the second filter is then in place
		g.add(pick(g, threads)+" ", "idle")
	}
	write(4)
	g.add("L? ", `_m=mmap 0 PAGE PROT_WRITE MAP_PRIVATE+MAP_ANONYMOUS -1 0; read $full.r $_m PAGE`)
	g.add("L? ", `read $full.r <z64> 64`)
	for _, look := range usable(w.looks) {
		g.add("L? ", look)
		g.add("L? ", look)
	}
	return g.pair
}

// TestFilters runs such pairs under each filter. Each must also differ when the secret has no label.
func TestFilters(t *testing.T) {
	t.Parallel()
	const pairs = 4
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		var all []pair
		for i := range pairs * len(filters) {
			all = append(all, acrossTheRise(filters[i/pairs], uint64(i)))
		}
		l := newLab(t, e, all...)
		for seed, p := range all {
			origin := fmt.Sprintf("labsh %s, seed %d", strings.Join(p.ways[0].options, " "), seed)
			if d, ok := l.leak(p, labelled, anyDifference); ok {
				l.report(origin, p, d)
			}
			if found, _, _ := l.compare(p, unlabelled, 0); len(found) == 0 {
				t.Errorf("%s: the pair carries nothing, even without the label:\n%s", origin, p)
			}
		}
		if t.Logf("%+v", l.tally); l.parted > 0 {
			t.Errorf("%d of %d pairs were not compared to their end", l.parted, l.pairs)
		}
	})
}
