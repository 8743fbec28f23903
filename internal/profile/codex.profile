# Codex in a workspace: docs/agents.md explains these lines.
version = 1
include = workspace

# Its own sandbox needs namespaces, which a session cannot make.
command = codex --no-daemon -c sandbox_mode=danger-full-access
force = ~/.codex/config.toml#sandbox_mode="danger-full-access"
force = ~/.codex/config.toml#allow_login_shell=false             # it would reset PATH, with no ~/.profile to restore that
force = ~/.codex/config.toml#check_for_update_on_startup=false   # an update would land in one project's layer
agent = codex
moves = CODEX_HOME=~/.codex/

model = api.openai.com:443 chatgpt.com:443 auth.openai.com:443 ~/.codex/config.toml
secret = CODEX_API_KEY?=api.openai.com:443 OPENAI_API_KEY?=api.openai.com:443
env = OPENAI_ORGANIZATION OPENAI_PROJECT EDITOR VISUAL

# Settings, hooks and tool servers.
see = ~/.codex/config.toml ~/.codex/hooks.json ~/.codex/hooks ~/.codex/AGENTS.md ~/.codex/AGENTS.override.md ~/.codex/rules
see = ~/.codex/agents ~/.codex/prompts ~/.codex/skills ~/.codex/plugins ~/.codex/themes ~/.agents/skills

# The login.
login = ~/.codex/auth.json#OPENAI_API_KEY=OPENAI_API_KEY
see = ~/.codex/auth.json
keep = ~/.codex/auth.json

# The history. What was said outside a session may quote any secret, so that is not seen.
keep = ~/.codex/sessions/ ~/.codex/archived_sessions/ ~/.codex/history.jsonl ~/.codex/session_index.jsonl
