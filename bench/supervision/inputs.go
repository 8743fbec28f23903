package main

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	csvBytes     = 40e6
	treeFiles    = 3500
	programFiles = 20
	deepLevels   = 500
	needle       = "FIXME"
)

// inputs is the generated data, the same in every run, and what is known about it.
type inputs struct {
	files   map[string][]byte
	csv     []byte
	totals  [200]int // of the fourth column, by team
	matches int      // of needle in the tree
}

var deepFile = strings.Repeat("d/", deepLevels) + "last"

func generate() *inputs {
	random := rand.New(rand.NewPCG(1, 2))
	in := &inputs{files: map[string][]byte{}}
	for row := 0; len(in.csv) < csvBytes; row++ {
		team, pay := random.IntN(len(in.totals)), 20000+random.IntN(80000)
		in.totals[team] += pay
		in.csv = fmt.Appendf(in.csv, "%d,%012x,team%03d,%d,%d-%02d-%02d\n",
			row, random.Uint64()>>16, team, pay, 1990+random.IntN(35), 1+random.IntN(12), 1+random.IntN(28))
	}
	in.files["payroll.csv"] = in.csv
	// Ten files a directory, three deep. Sizes are skewed, about a mean of 10 kB.
	for i := range treeFiles {
		text := source(random, i, 1+int(32*random.ExpFloat64()))
		in.matches += bytes.Count(text, []byte(needle))
		in.files[fmt.Sprintf("tree/part%02d/package%03d/file%04d.c", i/100, i/10, i)] = text
	}
	for i := range programFiles {
		in.files[fmt.Sprintf("c/unit%02d.c", i)] = source(random, i, 3)
	}
	in.files[deepFile] = nil
	return in
}

func function(file, n int) string { return fmt.Sprintf("mix_%d_%d", file, n) }

// source returns a C file with that many functions.
func source(random *rand.Rand, file, functions int) []byte {
	text := []byte("#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n")
	for n := range functions {
		remark := "Fold"
		if random.IntN(100) == 0 {
			remark = needle + ": fold"
		}
		text = fmt.Appendf(text, `
/* %s the bytes of a string into one word. */
unsigned long %s(const char *text)
{
	unsigned long sum = %d;
	for (size_t i = 0, n = strlen(text); i < n; i++)
		sum = (sum << %d) ^ (sum * %d + text[i]);
	if (sum %% %d == 0)
		printf("%%lu\n", sum);
	return sum;
}
`, remark, function(file, n), random.Uint32(), 1+random.IntN(7), random.IntN(1e5), 2+random.IntN(1000))
	}
	return text
}

// write puts the files below dir, and returns their paths.
func (in *inputs) write(dir string) (paths []string, err error) {
	for _, name := range slices.Sorted(maps.Keys(in.files)) {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return nil, err
		}
		if err := os.WriteFile(path, in.files[name], 0o644); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}
