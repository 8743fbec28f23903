# Claude Code in a workspace: docs/agents.md explains these lines.
version = 1
include = workspace

# Its own sandbox needs namespaces, which a session cannot make.
command = claude --settings {"sandbox":{"enabled":false}}
force = ~/.claude/settings.json#sandbox.enabled?=false
agent = claude
moves = CLAUDE_CONFIG_DIR=~/.claude/ CLAUDE_CONFIG_DIR=~/.claude.json

model = api.anthropic.com:443 platform.claude.com:443 $ANTHROPIC_BASE_URL ~/.claude/settings.json
secret = ANTHROPIC_API_KEY?=${ANTHROPIC_BASE_URL:-api.anthropic.com:443}
secret = ANTHROPIC_AUTH_TOKEN?=${ANTHROPIC_BASE_URL:-api.anthropic.com:443}
secret = CLAUDE_CODE_OAUTH_TOKEN?=${ANTHROPIC_BASE_URL:-api.anthropic.com:443}
env = ANTHROPIC_BASE_URL ANTHROPIC_MODEL ANTHROPIC_SMALL_FAST_MODEL ANTHROPIC_DEFAULT_* CLAUDE_CODE_SUBAGENT_MODEL
env = CLAUDE_CODE_DISABLE_* CLAUDE_CODE_MAX_OUTPUT_TOKENS MAX_THINKING_TOKENS API_TIMEOUT_MS BASH_DEFAULT_TIMEOUT_MS BASH_MAX_TIMEOUT_MS
env = DISABLE_TELEMETRY DISABLE_ERROR_REPORTING DO_NOT_TRACK EDITOR VISUAL
env = DISABLE_AUTOUPDATER=1   # an update would land in one project's layer

# Settings, hooks and tool servers.
see = ~/.claude.json ~/.claude/settings.json ~/.claude/keybindings.json ~/.claude/CLAUDE.md ~/.claude/rules ~/.claude/agents
see = ~/.claude/commands ~/.claude/skills ~/.claude/plugins ~/.claude/hooks ~/.claude/output-styles ~/.claude/themes
see = ~/.claude/statusline.sh ~/.claude/statusline-command.sh

# The login.
login = ~/.claude.json#primaryApiKey=ANTHROPIC_API_KEY ~/.claude/settings.json#env.ANTHROPIC_API_KEY=ANTHROPIC_API_KEY
login = ~/.claude/settings.json#env.ANTHROPIC_AUTH_TOKEN=ANTHROPIC_AUTH_TOKEN
see = ~/.claude/.credentials.json
keep = ~/.claude/.credentials.json ~/.claude.json#oauthAccount,primaryApiKey,customApiKeyResponses,userID
keep = ~/.claude.json#hasCompletedOnboarding,lastOnboardingVersion,theme

# The history. What was said outside a session may quote any secret, so that is not seen.
keep = ~/.claude/projects/ ~/.claude/history.jsonl
