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
./**/.env~ label=credentials
~/**/.env label=credentials
~/**/.env.* label=credentials
~/**/.env~ label=credentials
!.env/
!**/node_modules/**
!.env.example
!.env.sample
!.env.template

# What other programs run, or take orders from, when the user comes back.
# Shells and version managers, on entering the directory:
obeyed = ./.envrc ./.direnv ./.autoenv ./.autoenv.zsh ./.autoenv_leave.zsh ./.env.leave ./.rvmrc ./.tool-versions
obeyed = ./mise.toml ./mise.*.toml ./.mise.toml ./.mise.*.toml ./.mise ./mise/config*.toml ./mise/conf.d ./.rtx.toml
obeyed = ./.config/mise ./.config/mise*.toml ./rust-toolchain ./rust-toolchain.toml ./.shadowenv.d ./.prototools
# Editors and containers, on opening it:
obeyed = ./.vscode ./*.code-workspace ./.idea ./.run ./.fleet ./.zed ./.helix ./.theia ./*.sublime-project ./.kateproject
obeyed = ./.exrc ./.vimrc ./.gvimrc ./.lvimrc ./.vim ./.nvimrc ./.nvim.lua ./.lazy.lua ./.neoconf.json ./.ycm_extra_conf.py
obeyed = ./.dir-locals.el ./.dir-locals-2.el ./.devcontainer ./.devcontainer.json ./.gitpod.yml ./.replit
# Coding agents, on starting there:
obeyed = ./.claude ./.codex ./.cursor ./.gemini ./.mcp.json ./.aider.conf.yml ./.opencode ./opencode.json ./opencode.jsonc
obeyed = ./.windsurf ./.continue ./.roo ./.kilocode ./.clinerules/hooks ./.kiro ./.amazonq ./.amp ./.qwen ./.factory ./.junie
obeyed = ./.crush.json ./crush.json ./.goose ./.openhands ./.github/hooks
# Hook managers and other version control:
obeyed = ./.husky ./.huskyrc* ./husky.config.* ./.pre-commit-config.y*ml ./prek.toml ./.overcommit.yml ./.git-hooks ./hk.pkl
obeyed = ./lefthook.* ./lefthook-local.* ./.lefthook ./.lefthook.* ./.lefthook-local ./.lefthook-local.* ./.config/lefthook*
obeyed = ./.lintstagedrc* ./lint-staged.config.* ./.simple-git-hooks.* ./simple-git-hooks.* ./.lfsconfig
obeyed = ./.hg/hgrc ./.sl/config ./.jj/repo/config.toml
# Package managers, whatever they are asked to do:
obeyed = ./.npmrc ./.yarnrc ./.yarnrc.yml ./.yarn/plugins ./.yarn/releases ./.pnpmfile.* ./pnpmfile.js ./bunfig.toml
obeyed = ./.cargo/config ./.cargo/config.toml ./.mvn/extensions.xml ./.mvn/jvm.config ./.bundle/plugin
# Debuggers and interpreters, on starting there:
obeyed = ./.gdbinit ./.lldbinit ./.pdbrc ./.irbrc ./.pryrc ./.rdbgrc ./.byebugrc ./.Rprofile ./.Renviron ./.ghci ./.iex.exs
obeyed = ./.ocamlinit ./.octaverc ./.psysh.php ./.perldb ./.latexmkrc ./latexmkrc ./.tmuxinator.yml ./.tmuxp.*
# Further down they can be removed, or node_modules could not be.
obeyed = ./**/.envrc ./**/mise.toml ./**/mise.local.toml ./**/.mise.toml ./**/.mise.local.toml
obeyed = ./**/.vscode ./**/.idea ./**/.dir-locals.el ./**/.dir-locals-2.el ./**/.nvim.lua ./**/.lazy.lua ./**/.gdbinit
obeyed = ./**/.claude ./**/.codex ./**/.cursor ./**/.gemini ./**/.mcp.json ./**/.opencode ./**/opencode.json ./**/opencode.jsonc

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

# Coding agents and model hosts.
~/.claude.json -
~/.claude.json.backup -
~/.local/share/opencode -
~/.config/opencode -
~/.config/github-copilot -
~/.copilot -
~/.cursor -
~/.config/cursor -
~/.continue -
~/.codeium -
~/.qwen -
~/.aider.conf.yml -
~/.config/goose -
~/.local/share/amp -
~/.config/io.datasette.llm -
~/.ollama/id_ed25519 -
~/.cache/huggingface/stored_tokens -
~/.huggingface -
~/.kaggle -
~/.config/kaggle -
~/.config/wandb -

# Registries and forges.
~/.yarnrc.yml -
~/.bunfig.toml -
~/.config/pnpm/rc -
~/.config/composer/auth.json -
~/.composer/auth.json -
~/.config/pypoetry/auth.toml -
~/.local/share/uv/credentials -
~/.local/share/python_keyring -
~/.local/share/gem/credentials -
~/.bundle/config -
~/.m2/settings-security.xml -
~/.ivy2/.credentials -
~/.sbt/.credentials -
~/.lein/credentials.clj.gpg -
~/.nuget/NuGet/NuGet.Config -
~/.config/NuGet -
~/.hex/hex.config -
~/.config/dart/pub-credentials.json -
~/.config/dart/pub-tokens.json -
~/.pub-cache/credentials.json -
~/.conan2/credentials.json -
~/.config/containers/auth.json -
~/.config/helm/repositories.yaml -
~/.config/helm/registry -
~/.config/cachix -
~/.config/hub -
~/.config/tea -
~/.config/.jira -
~/.git-credential-cache -
~/.cache/git/credential -
~/.gcm -
~/.subversion/auth -
~/.arcrc -

# Clouds and services.
~/.terraformrc -
~/.tofurc -
~/.pulumi/credentials.json -
~/.databrickscfg -
~/.databricks -
~/.snowflake -
~/.snowsql/config -
~/.dbt/profiles.yml -
~/.config/doctl -
~/.config/hcloud -
~/.config/linode-cli -
~/.config/scw -
~/.config/openstack -
~/.aliyun -
~/.bluemix -
~/.ibmcloud -
~/.gsutil -
~/.mc -
~/.fly/config.yml -
~/.railway/config.json -
~/.config/netlify -
~/.netlify -
~/.local/share/com.vercel.cli -
~/.config/.wrangler -
~/.wrangler/config -
~/.cloudflared -
~/.config/configstore/firebase-tools.json -
~/.config/configstore/snyk.json -
~/.supabase/access-token -
~/.config/stripe -
~/.config/ngrok -
~/.ngrok2 -
~/.sentryclirc -
~/.modal.toml -
~/.config/argocd -
~/.talos -
~/.minikube -
~/.chef -
~/.ansible/galaxy_token -
~/.doppler -
~/.infisical -
~/.circleci/cli.yml -
~/.expo/state.json -

# Passwords, mail and browsers.
~/.authinfo -
~/.authinfo.gpg -
~/.msmtprc -
~/.fetchmailrc -
~/.mbsyncrc -
~/.mylogin.cnf -
~/.pg_service.conf -
~/.smbcredentials -
~/.pki -
~/.age -
~/.config/age -
~/.config/gopass -
~/.local/share/gopass -
~/.config/Bitwarden -
"~/.config/Bitwarden CLI" -
~/.config/1Password -
~/.config/keepassxc -
~/.thunderbird -
~/.librewolf -
~/.config/mozilla -
~/.config/BraveSoftware -
~/.config/microsoft-edge -
~/.config/vivaldi -
~/.config/opera -
~/.config/Slack -
~/.config/discord -
~/.config/Signal -
~/.config/Code/User/globalStorage -
~/.config/Cursor/User/globalStorage -

# More histories.
~/.history -
~/.sh_history -
~/.ash_history -
~/.zhistory -
~/.histfile -
~/.node_repl_history -
~/.irb_history -
~/.pry_history -
~/.sqlite_history -
~/.duckdb_history -
~/.rediscli_history -
~/.dbshell -
~/.mongodb -
~/.Rhistory -
~/.php_history -
~/.lesshst -
~/.viminfo -
~/.ipython/profile_default/history.sqlite -
~/.local/share/atuin -
~/.config/nushell/history.txt -
~/.local/state/nvim/shada -
