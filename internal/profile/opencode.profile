# opencode in a workspace: docs/agents.md explains these lines.
version = 1
include = workspace

command = opencode
agent = opencode
moves = XDG_CONFIG_HOME=~/.config/opencode XDG_CACHE_HOME=~/.cache/opencode
moves = XDG_DATA_HOME=~/.local/share/opencode XDG_STATE_HOME=~/.local/state/opencode

model = opencode.ai:443 $ANTHROPIC_BASE_URL $OPENAI_BASE_URL
model = ~/.config/opencode/config.json ~/.config/opencode/opencode.json ~/.config/opencode/opencode.jsonc
secret = ANTHROPIC_API_KEY?=${ANTHROPIC_BASE_URL:-api.anthropic.com:443}
secret = OPENAI_API_KEY?=${OPENAI_BASE_URL:-api.openai.com:443}
secret = GOOGLE_GENERATIVE_AI_API_KEY?=generativelanguage.googleapis.com:443
secret = GEMINI_API_KEY?=generativelanguage.googleapis.com:443
secret = OPENCODE_API_KEY?=opencode.ai:443
secret = OPENROUTER_API_KEY?=openrouter.ai:443
secret = DEEPSEEK_API_KEY?=api.deepseek.com:443
secret = GROQ_API_KEY?=api.groq.com:443
secret = MISTRAL_API_KEY?=api.mistral.ai:443
secret = XAI_API_KEY?=api.x.ai:443
env = ANTHROPIC_BASE_URL OPENAI_BASE_URL OPENCODE_DISABLE_* EDITOR VISUAL
env = OPENCODE_DISABLE_AUTOUPDATE=1   # an update would land in one project's layer

# Settings, plugins and tool servers.
see = ~/.config/opencode ~/.cache/opencode ~/.claude/CLAUDE.md ~/.claude/skills ~/.agents/skills

# The login, and the chosen model and theme.
login = ~/.local/share/opencode/auth.json#anthropic.key=ANTHROPIC_API_KEY
login = ~/.local/share/opencode/auth.json#openai.key=OPENAI_API_KEY
login = ~/.local/share/opencode/auth.json#google.key=GOOGLE_GENERATIVE_AI_API_KEY
login = ~/.local/share/opencode/auth.json#opencode.key=OPENCODE_API_KEY
login = ~/.local/share/opencode/auth.json#openrouter.key=OPENROUTER_API_KEY
login = ~/.local/share/opencode/auth.json#deepseek.key=DEEPSEEK_API_KEY
login = ~/.local/share/opencode/auth.json#groq.key=GROQ_API_KEY
login = ~/.local/share/opencode/auth.json#mistral.key=MISTRAL_API_KEY
login = ~/.local/share/opencode/auth.json#xai.key=XAI_API_KEY
see = ~/.local/share/opencode/auth.json ~/.local/state/opencode/model.json ~/.local/state/opencode/kv.json
keep = ~/.local/share/opencode/auth.json ~/.local/state/opencode/model.json ~/.local/state/opencode/kv.json

# The history, in a directory of its own, since SQLite's files go together.
# What was said outside a session may quote any secret, so that is not seen.
env = OPENCODE_DB=history/opencode.db
keep = ~/.local/share/opencode/history/ ~/.local/state/opencode/prompt-history.jsonl
