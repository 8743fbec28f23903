package testenv

// nodeToolsPath has the directories in which .ci/node-tools installs.
const nodeToolsPath = "/opt/ixlab-agents/bin:/opt/ixlab-node/bin"

// UseNodeTools puts Node 24 with its npm, and pnpm, yarn, uv, claude, codex, gemini and opencode, on
// the test's PATH, ahead of the system's programs. It replaces a PATH that the test has added to
// Vars. It calls Unavailable unless .ci/node-tools has installed the programs named.
func (e *Env) UseNodeTools(programs ...string) {
	e.t.Helper()
	for _, name := range append([]string{"node"}, programs...) {
		if _, ok := lookPath(nodeToolsPath, name); !ok {
			Unavailable(e.t, name+" is not installed; .ci/node-tools installs it")
		}
	}
	e.extra = nodeToolsPath + ":"
	e.Vars = append(e.Vars, "PATH="+e.path())
}
