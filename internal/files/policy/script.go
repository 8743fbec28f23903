package policy

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// runScript returns the exit status of the site's script, or why there is
// none, and the first line that it printed.
func runScript(d *state.Dir, a Actor, f *state.File, r check.Relabelling) (status int, said string, failure error) {
	if d.HasView() { // the script would run unsupervised, among files that the session has written
		return 0, "", errors.New("it cannot run in a session that has a private home")
	}
	config, names := d.Config(), d.Names()
	direction := "upgrade"
	if check.Lowers(r.Old, r.New) {
		direction = "downgrade"
	}
	ctx, cancel := context.WithTimeout(context.Background(), config.RelabelTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, config.RelabelScript, f.Path, names.Format(r.Old), names.Format(r.New))
	cmd.Dir = d.Path()
	// Nothing of the caller's environment: PATH or BASH_ENV would choose the verdict.
	cmd.Env = []string{
		"PATH=/usr/local/bin:/usr/bin:/bin",
		"IXLAB_STATE=" + d.Path(),
		"IXLAB_CHANGE=" + direction,
		"IXLAB_UID=" + strconv.FormatUint(uint64(a.Process.UID), 10),
		"IXLAB_SESSION=" + a.Session,
	}
	var output head
	cmd.Stdout, cmd.Stderr = &output, &output
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = 100 * time.Millisecond // a background child may hold the output open

	err := cmd.Run()
	switch ended := cmd.ProcessState; {
	case ended != nil && ended.Exited():
		line, _, _ := strings.Cut(strings.TrimSpace(string(output)), "\n")
		return ended.ExitCode(), safetext.Line(strings.TrimSpace(line)), nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return 0, "", fmt.Errorf("it ran for more than %s", config.RelabelTimeout)
	}
	return 0, "", err
}

// head keeps the start of what is written to it.
type head []byte

func (h *head) Write(b []byte) (int, error) {
	const limit = 512
	*h = append(*h, b[:min(len(b), limit-len(*h))]...)
	return len(b), nil
}
