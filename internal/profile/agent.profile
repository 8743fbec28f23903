# For a coding agent: docs/profiles.md explains these lines.
version = 1

ceiling = public
flows = data
frozen = yes
withhold = yes
network = remote
git = guarded
not-in = ~

scratch = TMPDIR XDG_CACHE_HOME XDG_RUNTIME_DIR GOCACHE GOMODCACHE npm_config_cache YARN_CACHE_FOLDER
env = PYTHONDONTWRITEBYTECODE=1   # a raised test run would label its .pyc files

. rwx

./**/.env label=credentials
./**/.env.* label=credentials
~/**/.env label=credentials
~/**/.env.* label=credentials
!.env/
!**/node_modules/**
!.env.example
!.env.sample
!.env.template

# What other programs run, or take orders from, when the user comes back.
./.envrc rx
./.direnv rx
./.vscode rx
./.idea rx
./.zed rx
./.devcontainer rx
./.exrc rx
./.vimrc rx
./.nvimrc rx
./.nvim.lua rx
./.dir-locals.el rx
./.claude rx
./.codex rx
./.cursor rx
./.gemini rx
./.mcp.json rx
./.aider.conf.yml rx
./.husky rx
./.pre-commit-config.yaml rx
./lefthook.yml rx
./lefthook-local.yml rx
./.lefthook.yml rx
# Further down they can be removed, or node_modules could not be.
./**/.envrc rx +unlink
./**/.vscode rx +remove_name +unlink
./**/.idea rx +remove_name +unlink
./**/.claude rx +remove_name +unlink
./**/.codex rx +remove_name +unlink
./**/.cursor rx +remove_name +unlink
./**/.gemini rx +remove_name +unlink
./**/.mcp.json rx +unlink
./**/.dir-locals.el rx +unlink

# Keys, tokens, and the histories that they get typed into.
~/.ssh -
~/.gnupg -
~/.aws -
~/.azure -
~/.kube -
~/.docker -
~/.oci -
~/.ssh/id_* -            # these are often links into a repository of settings
~/.aws/credentials -
~/.kube/config -
~/.docker/config.json -
~/.netrc -
~/.git-credentials -
~/.npmrc -
~/.pypirc -
~/.pgpass -
~/.my.cnf -
~/.s3cfg -
~/.boto -
~/.vault-token -
~/.password-store -
~/.terraform.d/credentials.tfrc.json -
~/.cargo/credentials -
~/.cargo/credentials.toml -
~/.gem/credentials -
~/.m2/settings.xml -
~/.gradle/gradle.properties -
~/.cache/huggingface/token -
~/.config/gcloud -
~/.config/gh -
~/.config/glab-cli -
~/.config/git/credentials -
~/.config/op -
~/.config/rclone -
~/.config/sops -
~/.local/share/keyrings -
~/.local/share/kwalletd -
~/.mozilla -
~/.config/google-chrome -
~/.config/chromium -
~/.claude -
~/.codex -
~/.gemini -
~/.bash_history -
~/.zsh_history -
~/.labsh_history -
~/.python_history -
~/.psql_history -
~/.mysql_history -
~/.local/share/fish/fish_history -
