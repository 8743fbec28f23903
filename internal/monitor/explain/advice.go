package explain

// A hint is advice from labsh, so following it as printed must never hand over a secret.
// Every hint that would widen a session comes from this file.

import (
	"net"
	"path"
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

const (
	grantCommand = "labsh --grant "
	wouldAllow   = "` would allow it"
	wouldGrant   = "`, outside the session, would allow it"
)

// suggest returns the clause that names flags. grantable says that --grant takes them.
func (rep *Reporter) suggest(flags string, grantable bool) string {
	if !rep.terms.ForTools || !grantable {
		return "`" + flags + wouldAllow
	}
	if rep.terms.Name != "" {
		flags += " --session " + rep.terms.Name
	}
	return "`" + grantCommand + flags + wouldGrant
}

// forNextTime turns the hint in a message into one for a session that has yet to begin.
func forNextTime(text string) string {
	before, hint, found := strings.Cut(text, "`"+grantCommand)
	if flags, is := strings.CutSuffix(hint, wouldGrant); found && is {
		return before + "`" + flags + wouldAllow
	}
	return text
}

// placeHint returns a clause on how p could reach a place outside the session, or on why it should not.
func (rep *Reporter) placeHint(p *object.Process, r object.Remedy) string {
	host, port, err := net.SplitHostPort(r.Value)
	if err != nil {
		host = r.Value
	}
	isSocket := strings.HasPrefix(r.Value, "/") || strings.HasPrefix(r.Value, "@") || r.Value == "ssh-agent" || r.Value == "gpg-agent"
	raised, wary, condition := p.Label != label.Bottom, rep.terms.Wary, ""
	switch {
	case raised && (wary || isModelHost(host)): // in a wary session any host may be the model's, or the program's own
		return "; labelled data stays in the session"
	case r.Flag != "--allow":
	case isSocket && (wary || runsCommands(r.Value)), r.Local && isCommandPort(port):
		return "; such a service could act for the session, unsupervised, so do this outside the session, or start the service inside it"
	case r.Local && wary:
		condition = "if that service runs no commands for its callers, "
	}
	if p.Network.Narrowed && rep.terms.ForTools { // no flag of the session's would reach it
		return ""
	}
	value := r.Value
	if raised {
		value += "=" + rep.names.Format(p.Label)
	}
	flags := r.Flag + " " + safetext.Shell(value)
	if p.Network.Reach == check.ReachNone {
		return "; " + condition + rep.suggest("--network listed "+flags, false)
	}
	return "; " + condition + rep.suggest(flags, true)
}

// isModelHost reports whether a host is known to serve language models.
func isModelHost(host string) bool {
	return slices.ContainsFunc([]string{
		"anthropic.com", "claude.ai", "claude.com", "openai.com", "chatgpt.com", "openai.azure.com", "generativelanguage.googleapis.com",
		"cloudcode-pa.googleapis.com", "aiplatform.googleapis.com", "opencode.ai", "openrouter.ai", "githubcopilot.com", "mistral.ai",
		"deepseek.com", "groq.com", "x.ai",
	}, func(domain string) bool { return strings.HasSuffix("."+host, "."+domain) })
}

// runsCommands reports whether a Unix socket is that of a well-known service which runs what its callers ask.
func runsCommands(socket string) bool {
	return path.Base(socket) == "bus" || slices.ContainsFunc([]string{
		"docker", "podman", "containerd", "crio", "buildkit", "libvirt", "lxd", "incus", "snapd", "systemd/private", "dbus",
		"tmux-", "/screen/", "zellij", ".X11-unix", "wayland-", "sway-ipc", "i3/ipc", "/hypr/", "emacs", "nvim", "vscode-",
		"codex", "claude", "opencode", "gemini",
	}, func(part string) bool { return strings.Contains(socket, part) })
}

// isCommandPort is runsCommands for a port: ssh and the r-commands, Docker, opencode, debuggers,
// adb, VNC and X, Kubernetes, Ray, Dask and Jupyter.
func isCommandPort(port string) bool {
	n, _ := strconv.Atoi(port) // a place without one is in no list
	return 5900 <= n && n <= 5909 || 6000 <= n && n <= 6063 ||
		slices.Contains([]int{22, 23, 512, 513, 514, 2222, 2375, 2376, 4096, 2345, 5005, 5678, 9222, 9229, 5037, 6443, 10250, 8265, 8786, 8888}, n)
}

// RuleHint returns a clause on how to allow what the path rules have denied, or "".
func (rep *Reporter) RuleHint(d *check.Denial) string {
	flag, file, wary := "--write", d.Path, rep.terms.Wary
	switch git := strings.HasPrefix(d.Origin, check.GitGuard); {
	case d.Other != "":
		return ""
	case git && wary:
		return "; do it outside the session"
	case git:
		return "; do it outside the session, or put `git = open` in a profile"
	case wary && d.Origin != "": // a rule guards this very file
		return ""
	case check.ReadOnly.Has(d.Need):
		flag = "--read-only"
	case d.OfParent:
		file = path.Dir(file)
	}
	switch home := rep.terms.Home; {
	case flag == "--write" && (file == "/" || home != "" && within(home, file)):
		return ""
	case wary && rep.mayBeObeyed(file):
		if within(file, home) && !rep.terms.ForTools {
			return "; under `--profile workspace` it has a home of its own to write in"
		}
		return ""
	}
	return "; " + rep.suggest(flag+" "+safetext.ShellPath(file), flag == "--write")
}

// mayBeObeyed reports whether a file may be one that programs outside the session run, or take settings from.
// Those that are not lie among the user's or the machine's data, and have no name on the way that begins with a dot.
func (rep *Reporter) mayBeObeyed(file string) bool {
	home := rep.terms.Home
	onPath := slices.ContainsFunc(rep.terms.Programs, func(dir string) bool { return within(file, dir) || within(dir, file) })
	if onPath || home != "" && within(file, home+"/bin") { // a login adds that to PATH once it exists
		return true
	}
	for _, data := range []string{home, "/tmp", "/var/tmp", "/home", "/mnt", "/media", "/srv", "/data", "/scratch", path.Dir(rep.startedIn)} {
		if len(data) > 1 && file != data && within(file, data) {
			return strings.Contains(file[len(data):], "/.")
		}
	}
	return true
}

func within(file, dir string) bool { return strings.HasPrefix(file+"/", dir+"/") }

// LoweringHint is added to the refusal of a process that lacks the privilege to lower a label.
func (rep *Reporter) LoweringHint() string {
	if rep.terms.Wary {
		return "; only the user can lower a label, outside the session"
	}
	return "; in a session lowering needs `labsh --license x`"
}
