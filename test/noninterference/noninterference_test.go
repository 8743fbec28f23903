package noninterference

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"ixlab/test/testenv"
)

// report shrinks a leak, and fails the test with a text that can be saved as a case.
func (l *lab) report(origin string, p pair, d difference) {
	p, d = l.shrink(p, d)
	l.t.Errorf("a public reader can tell the secrets apart:\n# %s\n%s\n%s", origin, d, p)
}

// TestPairs gives each way a pair. Root then has a second round, and the
// ordinary user as many pairs as it takes to make every call.
func TestPairs(t *testing.T) {
	if setting("SOAK") != "" {
		soak(t)
		return
	}
	t.Parallel()
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		l, round := newLab(t, e), uint64(len(waysThatAre(false)))
		try := func(seed uint64) {
			p := generate(seed)
			if d, ok := l.leak(p, labelled, anyDifference); ok {
				l.report(fmt.Sprint("seed ", seed), p, d)
				t.FailNow()
			}
		}
		for seed := range round {
			try(seed)
		}
		if e.Root {
			for seed := range round {
				try(round + seed)
			}
		} else {
			calls := generatedCalls()
			for next := 2 * round; len(calls) > 0; next += candidates {
				if l.pairs > mostPairs {
					t.Fatalf("no pair made these calls with a valid descriptor and address: %s", calls)
				}
				try(bestSeed(next, calls))
				calls = slices.DeleteFunc(calls, func(call string) bool { return l.made[call] })
			}
		}
		if l.drops == 0 {
			t.Error("no program dropped")
		}
		if t.Logf("%+v", l.tally); l.parted > l.pairs/4 {
			t.Errorf("%d of %d pairs were not compared to their end", l.parted, l.pairs)
		}
	})
}

const candidates, mostPairs = 100, 200

// bestSeed returns the candidate whose pair has most of the calls.
func bestSeed(first uint64, calls []string) (best uint64) {
	most := -1
	for seed := first; seed < first+candidates; seed++ {
		has := map[string]bool{}
		for _, s := range generate(seed).steps {
			if call := callOf(s.text); slices.Contains(calls, call) {
				has[call] = true
			}
		}
		if len(has) > most {
			best, most = seed, len(has)
		}
	}
	return best
}

// TestControl shows that each way's pairs do carry a secret that has no label.
func TestControl(t *testing.T) {
	t.Parallel()
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		l, all := newLab(t, e), waysThatAre(false)
	ways:
		for i, w := range all {
			for round := range 40 {
				if p := generate(uint64(round*len(all) + i)); len(p.ways) == 1 && l.differs(p, unlabelled) {
					t.Logf("%s: pair %d differs", w.name, round+1)
					continue ways
				}
			}
			t.Errorf("no pair of the way %s carries anything, even without the label", w.name)
		}
	})
}

// TestCases replays the pairs that once leaked.
func TestCases(t *testing.T) {
	t.Parallel()
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		files, err := filepath.Glob("testdata/cases/*.txt")
		if err != nil || len(files) == 0 {
			t.Fatalf("no cases: %v", err)
		}
		var pairs []pair
		for _, file := range files {
			text, err := os.ReadFile(file)
			testenv.OK(t, err)
			p, err := parsePair(string(text))
			testenv.OK(t, err)
			pairs = append(pairs, p)
		}
		shared := newLab(t, e, pairs...)
		for i, p := range pairs {
			t.Run(strings.TrimSuffix(filepath.Base(files[i]), ".txt"), func(t *testing.T) {
				l := *shared
				l.t = t
				if d, ok := l.leak(p, labelled, anyDifference); ok {
					t.Errorf("a public reader can tell the secrets apart:\n%s\n%s", d, p)
				}
				for range 5 { // a race may spoil a run
					if l.differs(p, unsupervised) {
						return
					}
				}
				t.Error("the pair shows nothing, even outside a session")
			})
		}
	})
}

// differs is the control: the same difference shows twice.
func (l *lab) differs(p pair, g guard) bool {
	found, _, _ := l.compare(p, g, 0)
	if len(found) == 0 {
		return false
	}
	again, _, _ := l.compare(p, g, 1)
	return slices.ContainsFunc(found, func(d difference) bool { return slices.ContainsFunc(again, d.equal) })
}

var particulars = regexp.MustCompile(`^\w+[?&]? |\b\d+\b`)

// soak runs pairs for as long as it is told to, and reports each sort of leak once.
func soak(t *testing.T) {
	length, err := time.ParseDuration(setting("SOAK"))
	testenv.OK(t, err)
	first, err := strconv.ParseUint(setting("SEED"), 10, 64)
	testenv.OK(t, err)
	only := strings.Fields(setting("WAYS"))
	for _, name := range only {
		if ways[name] == nil || ways[name].common {
			t.Fatalf("there is no way %q", name)
		}
	}
	if os.Getuid() == 0 { // the ordinary user has the other half
		length /= 2
		t.Setenv(testenv.SharedPrefix+"SOAK", length.String())
	}
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		l := newLab(t, e)
		seen := map[string]bool{}
		sort := func(d difference) string { return particulars.ReplaceAllString(d.source(), "") }
		t.Logf("from seed %d, for %v", first, length)
		for seed, end := first, time.Now().Add(length); l.pairs == 0 || time.Now().Before(end); seed++ {
			p := generate(seed)
			if len(only) > 0 && !slices.Contains(only, p.ways[0].name) {
				continue
			}
			if d, ok := l.leak(p, labelled, func(d difference) bool { return !seen[sort(d)] }); ok {
				seen[sort(d)] = true
				l.report(fmt.Sprintf("seed %d, pair %d", seed, l.pairs), p, d)
			}
		}
		t.Logf("%+v", l.tally)
	})
}
