// Workspace times the start of a session under the profiles agent and workspace, by turns, in a
// home whose package caches hold a gigabyte. Run it from the top of the repository, after make:
//
//	go run ./bench/workspace
//
// Run by root, it times the sessions of an ordinary user, who needs a user namespace.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

const (
	files, fileSize = 20_000, 50_000
	ordinaryUser    = 65534
)

var caches = []string{
	"go/pkg/mod", ".cache/go-build", ".cargo/registry", ".npm/_cacache", ".local/share/pnpm/store",
	".cache/yarn", ".cache/pip", ".cache/uv", ".m2/repository", ".gradle/caches",
}

func main() {
	tools := flag.String("tools", "bin", "the `directory` that holds labsh")
	rounds := flag.Int("rounds", 41, "timed starts under each profile")
	flag.Parse()
	if *rounds < 1 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*tools, *rounds); err != nil {
		fmt.Fprintln(os.Stderr, "workspace:", err)
		os.Exit(1)
	}
}

func run(tools string, rounds int) error {
	top, err := os.MkdirTemp("", "ixlab-workspace-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(top)
	if err := errors.Join(os.CopyFS(top+"/bin", os.DirFS(tools)), fillHome(top+"/home"), handOver(top)); err != nil {
		return err
	}
	syscall.Sync()
	// The caches must show, or the comparison says nothing.
	if _, err := start(top, "workspace", append([]string{"sh", "-ec", `for c; do test -s ~/$c/0/0; done`, "sh"}, caches...)...); err != nil {
		return fmt.Errorf("the caches are not in the private home: %w", err)
	}
	times := map[string][]time.Duration{}
	for range rounds {
		for _, profile := range []string{"agent", "workspace"} {
			took, err := start(top, profile, "true")
			if err != nil {
				return err
			}
			times[profile] = append(times[profile], took)
		}
	}
	agent, workspace := median(times["agent"]), median(times["workspace"])
	fmt.Printf("agent %.1f ms, workspace %.1f ms: %.1f ms more, %.2f times\n", agent, workspace, workspace-agent, workspace/agent)
	return nil
}

func fillHome(home string) error {
	contents := make([]byte, fileSize)
	for i := range files {
		n := i / len(caches)
		file := filepath.Join(home, caches[i%len(caches)], fmt.Sprint(n/100), fmt.Sprint(n%100))
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, contents, 0o644)); err != nil {
			return err
		}
	}
	return exec.Command("git", "init", "--quiet", home+"/project").Run()
}

func handOver(top string) error {
	if os.Getuid() != 0 {
		return nil
	}
	return filepath.WalkDir(top, func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, os.Lchown(path, ordinaryUser, ordinaryUser))
	})
}

// start times a whole session.
func start(top, profile string, program ...string) (time.Duration, error) {
	cmd := exec.Command(top+"/bin/labsh", append([]string{"--profile", profile, "--exec"}, program...)...)
	cmd.Dir, cmd.Env = top+"/home/project", []string{"HOME=" + top + "/home", "PATH=/usr/bin:/bin"}
	if os.Getuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: ordinaryUser, Gid: ordinaryUser}}
	}
	began := time.Now()
	if said, err := cmd.CombinedOutput(); err != nil || len(said) > 0 {
		return 0, errors.Join(fmt.Errorf("under %s labsh said %q", profile, said), err)
	}
	return time.Since(began), nil
}

// median is in milliseconds.
func median(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds() * 1000
}
