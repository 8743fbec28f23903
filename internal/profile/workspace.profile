# The profile agent with a private home: docs/workspace.md explains these lines.
version = 1
include = agent

home = private
see = git toolchains caches
proxy = yes
git = checked
obeyed = !./.claude/worktrees   # Claude Code keeps whole work trees there

# Programs read stand-ins for the values in these: docs/secrets.md.
./**/.env masked
./**/.env.* masked
./**/.env~ masked
~/.npmrc masked

# The private home and /tmp take the place of the other scratch directories.
scratch = - XDG_RUNTIME_DIR
