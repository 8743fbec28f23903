package everyday_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"ixlab/test/testenv"
)

// notebook returns one whose only cell sums a file, saves the sum and shows it.
func notebook(input, output string) string {
	code := fmt.Sprintf("n = sum(map(int, open(%q))); print(n, file=open(%q, 'w'), flush=True); print('sum', n)", input, output)
	return `{"nbformat": 4, "nbformat_minor": 4, "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
		"cells": [{"cell_type": "code", "metadata": {}, "execution_count": null, "outputs": [], "source": ` + strconv.Quote(code) + `}]}`
}

// A server is Jupyter in a session of its own.
type server struct {
	address, terminal string
	stop              func()
}

func startJupyter(t *testing.T, e *testenv.Env, name, clearance string) *server {
	l := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))
	s := &server{address: l.Addr().String(), terminal: e.Path(name + ".terminal")}
	testenv.OK(t, l.Close())
	_, port, _ := net.SplitHostPort(s.address)
	cmd := e.Command("labsh", "--network", "listed", "--listen", port+"="+clearance, "--exec",
		"jupyter-notebook", "--no-browser", "--ip=127.0.0.1", "--port="+port, "--NotebookApp.token=test")
	screen, terminal := testenv.Pipe(t)
	cmd.Stdout, cmd.Stderr = terminal, terminal
	testenv.OK(t, cmd.Start())
	testenv.OK(t, terminal.Close())
	var copying sync.WaitGroup
	saved := testenv.Must(os.Create(s.terminal))
	copying.Go(func() {
		defer saved.Close()
		_, _ = saved.ReadFrom(screen) // it ends with the session
	})
	s.stop = sync.OnceFunc(func() {
		said := e.ReadFile(s.terminal) // at its end a kernel complains that it cannot look at other sessions' processes
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait() // Jupyter's status at a signal is its own affair
		copying.Wait()
		if t.Logf("the terminal of %s:\n%s", name, said); strings.Contains(said, "labsh: ") || strings.Contains(said, "Traceback") || strings.Contains(said, "database") {
			t.Errorf("%s had complaints on its terminal", name)
		}
	})
	t.Cleanup(s.stop)
	return s
}

// open waits for the server, and opens a notebook.
func (s *server) open(b *browser, name string) tab {
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		if conn, err := net.Dial("tcp", s.address); err == nil {
			conn.Close()
			return b.open("http://" + s.address + "/notebooks/" + name + "?token=test")
		} else if time.Now().After(deadline) {
			b.t.Fatal(err)
		}
	}
}

// runAndSave presses the notebook's buttons, and waits for the sum to show.
func runAndSave(p tab, sum string) {
	p.t.Helper()
	p.await("window.Jupyter?.notebook?._fully_loaded && Jupyter.notebook.kernel?.is_connected() && Jupyter.notebook.kernel.info_reply.status")
	p.eval(`Jupyter.notebook.clear_all_output(); Jupyter.notebook.events.on("checkpoint_created.Notebook", () => window.saved = true); $("#run_all_cells").click(); 0`)
	p.await(`$(".output_stdout").text().includes("sum ` + sum + `")`)
	p.eval(`$("#save-notbook button").click(); 0`)
	p.await("window.saved")
}

func TestNotebooksSideBySide(t *testing.T) {
	testenv.OrdinaryUser(t, func(t *testing.T, e *testenv.Env) {
		testenv.NeedSupervision(t)
		e.Need("jupyter-notebook", "chromium")
		e.Run("labsh", "--init")
		e.WriteFile("payroll", "71000\n64000\n")
		e.WriteFile("weather", "11\n12\n")
		e.Run("setlab", "secret", "payroll")
		e.WriteFile("pay.ipynb", notebook("payroll", "pay.sum"))
		e.WriteFile("more.ipynb", notebook("payroll", "more.sum"))
		e.WriteFile("rain.ipynb", notebook("weather", "rain.sum"))
		b := startBrowser(t, e)

		// The first server begins public, and rises with its kernel. It then starts a kernel while it is raised.
		secret, public := startJupyter(t, e, "secret", "secret"), startJupyter(t, e, "public", "public")
		pay, rain := secret.open(b, "pay.ipynb"), public.open(b, "rain.ipynb")
		runAndSave(pay, "135000")
		more := secret.open(b, "more.ipynb")
		runAndSave(rain, "23")
		runAndSave(more, "135000")
		for _, p := range []tab{pay, rain, more} {
			p.close()
		}
		secret.stop()
		public.stop()
		e.WantLabel("secret", "pay.ipynb", "pay.sum", "more.ipynb", "more.sum")
		e.WantLabel("public", "rain.ipynb", "rain.sum")

		secret, public = startJupyter(t, e, "secret-next-day", "secret"), startJupyter(t, e, "public-next-day", "public")
		pay, rain = secret.open(b, "pay.ipynb"), public.open(b, "rain.ipynb")
		runAndSave(pay, "135000")
		runAndSave(rain, "23")
		pay.close()
		rain.close()
		secret.stop()
		public.stop()
		e.WantLabel("public", "rain.ipynb", "rain.sum")

		derived := e.Run("getlab", "--derived", "payroll")
		for _, want := range []string{"  pay.ipynb ", "  pay.sum ", filepath.Join(".ipynb_checkpoints", "pay-checkpoint.ipynb"), "  a caller "} {
			if !strings.Contains(derived, want) {
				t.Errorf("getlab --derived does not name %q:\n%s", want, derived)
			}
		}
		if strings.Contains(derived, "rain") {
			t.Error("getlab --derived names the public notebook")
		}
	})
}
