# opencode in a workspace: docs/agents.md explains these lines.
version = 1
include = workspace

command = opencode
agent = opencode

model = opencode.ai:443 $ANTHROPIC_BASE_URL $OPENAI_BASE_URL ~/.config/opencode/opencode.json ~/.config/opencode/opencode.jsonc
env = ANTHROPIC_API_KEY OPENAI_API_KEY
env = ANTHROPIC_BASE_URL OPENAI_BASE_URL OPENCODE_DISABLE_* EDITOR VISUAL
env = OPENCODE_DISABLE_AUTOUPDATE=1   # an update would land in one project's layer

# Settings, plugins and tool servers.
see = ~/.config/opencode ~/.cache/opencode ~/.claude/CLAUDE.md ~/.claude/skills ~/.agents/skills

# The login, and the chosen model and theme.
see = ~/.local/share/opencode/auth.json ~/.local/state/opencode/model.json ~/.local/state/opencode/kv.json
keep = ~/.local/share/opencode/auth.json ~/.local/state/opencode/model.json ~/.local/state/opencode/kv.json

# The history, in a directory of its own, since SQLite's files go together.
# What was said outside a session may quote any secret, so that is not seen.
env = OPENCODE_DB=history/opencode.db
keep = ~/.local/share/opencode/history/ ~/.local/state/opencode/prompt-history.jsonl
