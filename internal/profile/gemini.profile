# Gemini CLI in a workspace: docs/agents.md explains these lines.
version = 1
include = workspace

# Its own sandboxes need a container or namespaces, which a session cannot make.
command = gemini
env = GEMINI_SANDBOX=false
force = ~/.gemini/settings.json#security.toolSandboxing?=false
agent = gemini
moves = GEMINI_CLI_HOME=~/.gemini

model = generativelanguage.googleapis.com:443 cloudcode-pa.googleapis.com:443 oauth2.googleapis.com:443 $GOOGLE_GEMINI_BASE_URL
secret = GEMINI_API_KEY?=${GOOGLE_GEMINI_BASE_URL:-generativelanguage.googleapis.com:443}
secret = GOOGLE_API_KEY?=${GOOGLE_GEMINI_BASE_URL:-generativelanguage.googleapis.com:443}
secret = GOOGLE_API_KEY?=${GOOGLE_VERTEX_BASE_URL:-aiplatform.googleapis.com:443}
env = GOOGLE_GEMINI_BASE_URL GOOGLE_VERTEX_BASE_URL GEMINI_MODEL GOOGLE_GENAI_* GOOGLE_CLOUD_PROJECT GOOGLE_CLOUD_LOCATION GEMINI_CLI_TRUST_WORKSPACE EDITOR VISUAL

# Settings, hooks and tool servers.
see = ~/.gemini/settings.json ~/.gemini/keybindings.json ~/.gemini/GEMINI.md ~/.gemini/trustedFolders.json ~/.gemini/trusted_hooks.json
see = ~/.gemini/agents ~/.gemini/commands ~/.gemini/extensions ~/.gemini/hooks ~/.gemini/policies ~/.gemini/skills ~/.agents/skills
see = ~/.gemini/mcp-server-enablement.json ~/.gemini/state.json

# The login.
login = ~/.gemini/.env#GEMINI_API_KEY=GEMINI_API_KEY ~/.gemini/.env#GOOGLE_API_KEY=GOOGLE_API_KEY ~/.env#GEMINI_API_KEY=GEMINI_API_KEY
see = ~/.gemini/oauth_creds.json ~/.gemini/google_accounts.json ~/.gemini/gemini-credentials.json
keep = ~/.gemini/settings.json#security.auth.selectedType ~/.gemini/oauth_creds.json ~/.gemini/google_accounts.json ~/.gemini/gemini-credentials.json

# The history. What was said outside a session may quote any secret, so that is not seen.
keep = ~/.gemini/tmp/
