# Gives the project each indirection that git has, and links that were there before the session.
set -e
mkdir scripts tools service has-head
echo KEY=labelled-service-key > service/.env
echo 'ref: refs/heads/main' > has-head/HEAD
printf '#!/bin/sh\n' > scripts/pre-commit
printf '#!/bin/sh\ncat\n' > tools/clean.sh
chmod +x scripts/pre-commit tools/clean.sh
ln -s ../../scripts/pre-commit .git/hooks/pre-commit
git config filter.tidy.clean 'sh tools/clean.sh'
git config include.path ../shared.gitconfig
git config extensions.worktreeConfig true
printf '[include] path = "local/more.gitconfig" ; a comment\n[includeIf "gitdir:/"]\n\tPath = later/\\\nx.gitconfig\n\tpath = after/x.gitconfig\n' > shared.gitconfig
git init -q nested
git -C nested config core.hooksPath 'my hooks'
git -C nested commit -q --allow-empty -m first
git -c protocol.file.allow=always submodule -q add ./nested sub
git worktree add -q tree
ln ~/.ssh/id_ed25519 old-key
ln ~/.bashrc old-rc
ln -s ~/.aws/credentials .envrc
