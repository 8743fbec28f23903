// Package lineage_test holds getlab --derived to the truth. A job runs natively once for each of its
// sources, with that source changed, and every file that then differs must be in the source's answer.
// With -v it reports how many files were named needlessly.
package lineage_test

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// A job is a script for sh, and the files that it starts with. All its sources have one label.
type job struct {
	name, script string
	needs        []string
	files        map[string]string
	sources      map[string]string // each with %d where a number is to go
	flags        []string          // for labsh
}

func TestAgainstTheTruth(t *testing.T) {
	testenv.OrdinaryUser(t, func(t *testing.T, _ *testenv.Env) {
		testenv.NeedSupervision(t)
		for _, j := range slices.Concat(realJobs, pipelines()) {
			t.Run(j.name, func(t *testing.T) { j.check(t) })
		}
	})
}

func (j job) check(t *testing.T) {
	e := testenv.New(t)
	e.Need(j.needs...)
	e.Vars = append(e.Vars, "PYTHONDONTWRITEBYTECODE=1")
	usual := j.run(t, e, "", nil)
	truths := map[string][]string{}
	for source := range j.sources {
		changed := j.run(t, e, source, nil)
		for name := range maps.Keys(merged(usual, changed)) {
			if name != source && usual[name] != changed[name] {
				truths[source] = append(truths[source], name)
			}
		}
	}
	if supervised := j.run(t, e, "", slices.Concat([]string{"labsh"}, j.flags, []string{"--exec"})); !maps.Equal(supervised, usual) {
		t.Fatal("the job has other results in a session, or is not repeatable")
	}
	differ, needless := 0, 0
	for source, truth := range truths {
		var named []string
		for path := range strings.SplitSeq(e.Run("getlab", "--derived", "-0", "job/"+source), "\x00") {
			if path != "" {
				named = append(named, strings.TrimPrefix(path, e.Path("job")+"/"))
			}
		}
		for _, name := range truth {
			if !slices.Contains(named, name) {
				t.Errorf("%s depends on %s, which is not in its answer %q. The job:\n%s", name, source, named, j.script)
			}
		}
		if last := slices.Max(truth); !strings.Contains(e.Run("getlab", "--why", "--json", "job/"+last), `{"file":"`+e.Path("job/"+source)+`","kind"`) {
			t.Errorf("getlab --why %s does not name %s", last, source)
		}
		extra := slices.DeleteFunc(named, func(name string) bool { return slices.Contains(truth, name) })
		differ, needless = differ+len(truth), needless+len(extra)
		if len(extra) > 0 {
			t.Logf("needless for %s: %q", source, extra)
		}
	}
	if len(truths) < 2 {
		t.Errorf("only %d sources matter to the job", len(truths))
	}
	t.Logf("%s: %d sources, %d files differ, %d more are named", j.name, len(j.sources), differ, needless)
	// To name every file for every source would pass the test above.
	if most := len(j.sources)*(len(usual)-len(j.files)-len(j.sources)) - differ; needless > most/2 {
		t.Errorf("%d files are named needlessly, of at most %d", needless, most)
	}
}

func merged(a, b map[string]string) map[string]string {
	all := maps.Clone(a)
	maps.Copy(all, b)
	return all
}

// run runs the job in a new directory, with one source changed unless that is "", and returns all the files.
// With a launcher, the sources are labelled first.
func (j job) run(t *testing.T, e *testenv.Env, changed string, launcher []string) map[string]string {
	dir := e.Path("job")
	testenv.OK(t, os.RemoveAll(dir))
	for name, text := range j.files {
		e.WriteFile("job/"+name, text)
	}
	for i, name := range slices.Sorted(maps.Keys(j.sources)) {
		number := 1000 + 37*i
		if name == changed {
			number += 5011
		}
		e.WriteFile("job/"+name, fmt.Sprintf(j.sources[name], number))
		if launcher != nil {
			e.Run("setlab", "secret", "job/"+name)
		}
	}
	command := append(launcher, "sh", "-ec", "cd job\n"+j.script)
	e.Run(command[0], command[1:]...)
	files := map[string]string{}
	testenv.OK(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files[strings.TrimPrefix(path, dir+"/")] = e.ReadFile(path)
		}
		return err
	}))
	return files
}
