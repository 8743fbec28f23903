package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"ixlab/internal/cli/safetext"
	"ixlab/test/testenv"
)

// rsyslogConfig is that of docs/audit.md, on a free port, and with a second
// file that shows how rsyslog parsed each message.
const rsyslogConfig = `
global(workDirectory="%[1]s" maxMessageSize="64k")
module(load="imtcp")
module(load="mmpstrucdata")
input(type="imtcp" address="127.0.0.1" port="0" listenPortFileName="%[1]s/port" ruleset="ixlab")
template(name="parsed" type="string" string="%%syslogfacility%% %%syslogseverity-text%% %%app-name%% %%msgid%% %%$!rfc5424-sd!ix@32473%%\n")
ruleset(name="ixlab") {
	action(type="omfile" file="%[1]s/ixlab.log" template="RSYSLOG_SyslogProtocol23Format")
	action(type="mmpstrucdata")
	action(type="omfile" file="%[1]s/parsed" template="parsed")
}
`

// await returns the file once it has at least that many newlines and is not empty.
func await(t *testing.T, path string, lines int) string {
	t.Helper()
	var data []byte
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if data, _ = os.ReadFile(path); len(data) > 0 && strings.Count(string(data), "\n") >= lines {
			return string(data)
		}
	}
	t.Fatalf("%s has only %q", path, data)
	return ""
}

func TestHandOverToRsyslog(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("rsyslogd", "bash")
		start := func(name string, args ...string) {
			cmd := e.Command(name, args...)
			cmd.Stderr = os.Stderr
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() {
				_ = cmd.Process.Signal(syscall.SIGTERM)
				_ = cmd.Wait() // the signal is its status
			})
		}
		e.WriteFile("rsyslog.conf", fmt.Sprintf(rsyslogConfig, e.Work))
		start("rsyslogd", "-n", "-f", e.Path("rsyslog.conf"), "-i", e.Path("pid"))
		port := strings.TrimSpace(await(t, e.Path("port"), 0))

		const hostile = "pay\n<110>1 - - forged - - - x\"] \\ \x1b\xff"
		e.WriteFile(hostile, "")
		e.Run("setlab", "secret", hostile)
		start("bash", "-c", "exec syslog print -f --format rfc5424 > /dev/tcp/127.0.0.1/"+port)
		await(t, e.Path("parsed"), 1)
		e.Run("syslog", "write", "0", "while following")

		if got, want := await(t, e.Path("ixlab.log"), 2), e.Run("syslog", "print", "--format", "rfc5424"); got != want {
			t.Errorf("rsyslog stored\n%swant\n%s", got, want)
		}
		var fields [2]struct{ Seq, Object, After, Detail, Hash string }
		for i, line := range strings.Split(strings.TrimSpace(await(t, e.Path("parsed"), 2)), "\n") {
			data, ok := strings.CutPrefix(line, []string{"13 notice ixlab LA ", "13 info ixlab - "}[i])
			if err := json.Unmarshal([]byte(data), &fields[i]); !ok || err != nil {
				t.Fatalf("rsyslog parsed %s: %v", line, err)
			}
		}
		if name, err := safetext.Unquote(fields[0].Object); err != nil || name != e.Path(hostile) || fields[0].After != "secret" || fields[1].Detail != "while following" {
			t.Errorf("rsyslog parsed %q", fields)
		}
		e.Run("syslog", "verify", "--anchor", fields[1].Seq+":"+fields[1].Hash)
	})
}
