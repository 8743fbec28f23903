package shell

import (
	"strconv"
	"strings"
)

func (sh *shell) jobs(args []string) int {
	opts, args, ok := sh.options("jobs", args, "lprs")
	if !ok {
		return 2
	}
	sh.reapAll()
	list, status := sh.chosenJobs("jobs", args)
	if len(args) == 0 {
		list = append(list, sh.Jobs...)
	}
	var out strings.Builder
	for _, j := range list {
		switch {
		case opts.has('r') && !j.running(), opts.has('s') && (j.running() || j.done()):
		case opts.has('p'):
			if !j.done() {
				out.WriteString(strconv.Itoa(j.Procs[0].PID) + "\n")
			}
		default:
			out.WriteString(sh.jobLine(j, opts.has('l')))
			if j.reported = !j.running(); j.done() {
				defer sh.forget(j)
			}
		}
	}
	return status | sh.print(out.String())
}

func (sh *shell) chosenJobs(builtin string, specs []string) (list []*job, status int) {
	for _, spec := range specs {
		if j, err := sh.findJob(spec); err != nil {
			status = sh.warn("%s: %v", builtin, err)
		} else {
			list = append(list, j)
		}
	}
	return list, status
}

// continueJobs is fg and bg.
func (sh *shell) continueJobs(builtin string, specs []string) int {
	if sh.Opts&optMonitor == 0 {
		return sh.warn("%s: no job control", builtin)
	}
	if len(specs) == 0 {
		specs = []string{"%%"}
	}
	list, status := sh.chosenJobs(builtin, specs)
	for _, j := range list {
		if !j.controlled {
			return sh.warn("%s: job %d began without job control", builtin, j.ID)
		}
		if builtin == "fg" {
			sh.print(j.Text + "\n")
		} else {
			sh.print("[" + strconv.Itoa(j.ID) + "] " + j.Text + " &\n")
		}
		if err := sh.resume(j, builtin == "bg"); err != nil {
			status = sh.warn("%s: %v", builtin, err)
		} else if builtin == "fg" {
			status = sh.foreground(j)
		}
	}
	return status
}

func (sh *shell) disown(specs []string) int {
	if len(specs) == 0 {
		specs = []string{"%%"}
	}
	list, status := sh.chosenJobs("disown", specs)
	for _, j := range list {
		sh.forget(j)
	}
	return status
}
