package everyday_test

import (
	"bufio"
	"encoding/json"
	"os"
	"syscall"
	"testing"
	"time"

	"ixlab/test/testenv"
)

// patience bounds each wait for a real program, on a machine that may be busy.
const patience = 4 * time.Minute

// A browser is headless Chromium, outside any session, driven through its debugging pipe. It can reach only loopback.
type browser struct {
	t       *testing.T
	orders  *os.File
	replies *os.File
	reader  *bufio.Reader
	last    int
}

func startBrowser(t *testing.T, e *testenv.Env) *browser {
	theirOrders, orders := testenv.Pipe(t)
	replies, theirReplies, err := os.Pipe() // which can have a deadline
	testenv.OK(t, err)
	cmd := e.Command("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--remote-debugging-pipe", "--user-data-dir="+e.Path("browser"),
		"--disable-background-networking", "--disable-component-update", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "about:blank")
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{theirOrders, theirReplies}, &syscall.SysProcAttr{Setpgid: true}
	testenv.OK(t, cmd.Start())
	testenv.OK(t, theirReplies.Close())
	t.Cleanup(func() {
		defer replies.Close()
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait() // it was killed
	})
	return &browser{t: t, orders: orders, replies: replies, reader: bufio.NewReader(replies)}
}

type parameters struct {
	URL           string `json:"url,omitempty"`
	TargetID      string `json:"targetId,omitempty"`
	Flatten       bool   `json:"flatten,omitempty"`
	Expression    string `json:"expression,omitempty"`
	ReturnByValue bool   `json:"returnByValue,omitempty"`
}

type result struct {
	TargetID, SessionID string
	Result              struct{ Value json.RawMessage }
}

// call makes one request of the DevTools protocol. A failed one has an empty result.
func (b *browser) call(session, method string, p parameters) result {
	b.t.Helper()
	b.last++
	order := testenv.Must(json.Marshal(struct {
		ID        int        `json:"id"`
		SessionID string     `json:"sessionId,omitempty"`
		Method    string     `json:"method"`
		Params    parameters `json:"params"`
	}{b.last, session, method, p}))
	_, err := b.orders.Write(append(order, 0))
	testenv.OK(b.t, err)
	testenv.OK(b.t, b.replies.SetReadDeadline(time.Now().Add(patience)))
	for {
		message, err := b.reader.ReadBytes(0)
		testenv.OK(b.t, err)
		var reply struct {
			ID     int
			Result result
		}
		testenv.OK(b.t, json.Unmarshal(message[:len(message)-1], &reply))
		if reply.ID == b.last {
			return reply.Result
		}
	}
}

// A tab is one page of the browser.
type tab struct {
	*browser
	target, session string
}

func (b *browser) open(url string) tab {
	target := b.call("", "Target.createTarget", parameters{URL: url}).TargetID
	return tab{b, target, b.call("", "Target.attachToTarget", parameters{TargetID: target, Flatten: true}).SessionID}
}

func (p tab) close() { p.call("", "Target.closeTarget", parameters{TargetID: p.target}) }

// eval returns the value of a JavaScript expression, as JSON.
func (p tab) eval(expression string) string {
	p.t.Helper()
	return string(p.call(p.session, "Runtime.evaluate", parameters{Expression: expression, ReturnByValue: true}).Result.Value)
}

func (p tab) await(condition string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); p.eval("Boolean("+condition+")") != "true"; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("%s is still false. The page says %s", condition, p.eval("document.body.innerText"))
		}
	}
}
