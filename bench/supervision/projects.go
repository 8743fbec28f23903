package main

// The workloads that users wait for. Each has a project of its own, with no labels, in which every run starts.

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"ixlab/test/realagents/mockmodel"
)

// A project says how to make such a directory.
type project struct {
	setup string // a script for sh, which runs there, beside "in"
	// turn is the script of a mock model. If there is one, the run has a network that holds only that model.
	turn string
}

var projectWorkloads = []workload{
	{
		name: "git", script: `for n in 1 2 3 4 5 6 7 8 9 10; do git status --porcelain; done > out`,
		check: says("?? out\n", 10),
		project: &project{setup: `cp -r ../in/tree .; git init -q; git add .
			git -c user.name=bench -c user.email=bench@example.com commit -q -m tree`},
	},
	{
		// The standard library stays in the cache, and the twenty packages are compiled anew.
		name: "go", script: `export GOCACHE="$PWD/.cache" GOFLAGS=-buildvcs=false CGO_ENABLED=0
			printf 'package p0\nconst Stamp = %s\nconst N = 0\n' "$(date +%s%N)" > p0/p.go
			go build -o program . && ./program > out`,
		check: says("sum 20\n", 1),
		project: &project{setup: `mkdir p0; printf 'module bench\n' > go.mod
			for n in $(seq 20); do
				mkdir p$n
				printf 'package p%d\nimport "bench/p0"\nconst Stamp, N = p0.Stamp, 1\n' $n > p$n/p.go
				imports="$imports import \"bench/p$n\";" sum="$sum + p$n.N"
			done
			printf 'package main\nimport "fmt"\n%s\nfunc main() { fmt.Println("sum", 0 %s) }\n' "$imports" "$sum" > main.go`},
	},
	{
		name: "npm", script: `rm -rf node_modules package-lock.json
			npm install --offline --no-audit --no-fund --no-update-notifier --cache .cache > /dev/null && ls node_modules/*/*/*.c > out`,
		check: says(".c\n", 1000),
		project: &project{setup: `for n in $(seq 0 9); do
				cp -r ../in/tree/part0$n package
				printf '{"name": "part%d", "version": "1.0.0"}' $n > package/package.json
				tar -czf part$n.tgz package; rm -r package
				list="$list${list:+,} \"part$n\": \"file:part$n.tgz\""
			done
			printf '{"name": "bench", "dependencies": {%s}}' "$list" > package.json`},
	},
	{
		name: "pytest", script: `PYTHONDONTWRITEBYTECODE=1 python3 -m pytest -q -p no:cacheprovider > out`,
		check: says("300 passed", 1),
		project: &project{setup: `for n in $(seq 30); do
				for m in $(seq 10); do
					printf 'def test_%d(tmp_path):\n    f = tmp_path / "f"\n    f.write_text("%d")\n    assert f.read_text() == "%d"\n' $m $m $m
				done > test_$n.py
			done`},
	},
	{
		name: "turn", script: `rm -rf .settings; mkdir .settings
			env -i PATH="$PATH" HOME="$PWD/.settings" TMPDIR="$PWD/.settings" CLAUDE_CODE_TMPDIR="$PWD/.settings" SHELL=/bin/bash \
				ANTHROPIC_BASE_URL=http://` + mockmodel.PlainAddress + ` ANTHROPIC_API_KEY=made-up CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1 \
				claude -p 'count the files' --allowedTools Bash,Grep,Read < /dev/null > said && cat counted said > out`,
		check: says("100\n"+mockmodel.Farewell, 1),
		project: &project{
			setup: `cp -r ../in/tree/part00 src; mkdir .model`,
			turn: `[{"Tool": "Bash", "Input": {"command": "grep -rl include src | wc -l > counted"}},
				{"Tool": "Bash", "Input": {"command": "gcc -O2 -c -o /dev/null src/package000/file0000.c"}}]`,
		},
	},
}

// says returns a check that the output has a text so many times.
func says(text string, times int) func(*inputs, [][]byte) error {
	return func(_ *inputs, out [][]byte) error {
		return count(fmt.Sprintf("of %q", text), bytes.Count(out[0], []byte(text)), times)
	}
}

func (b *bench) projectOf(w workload) string { return filepath.Join(b.dir, "public", w.name) }

// makeProject sets up w's directory.
func (b *bench) makeProject(w workload) error {
	dir := b.projectOf(w)
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	if _, err := b.run(dir, "sh", "-ec", w.project.setup); err != nil || w.project.turn == "" {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, ".model", "script.json"), []byte(w.project.turn), 0o644); err != nil {
		return err
	}
	return build(`go build -buildvcs=false -o "$1" ./test/realagents/testdata/withmodel`, filepath.Join(b.dir, "withmodel"))
}
