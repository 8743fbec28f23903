# Everyday git works in a subdirectory, a linked work tree and a submodule, and leaves the rest alone.
. "${0%/*}/lib.sh"
repository; mkdir deep scripts; cp "${0%/*}/day.sh" deep; printf '#!/bin/sh\necho checked >&2\n' > scripts/hook; chmod +x scripts/hook
git add .; git commit -qm day; git clone -q . ~/library; git -c protocol.file.allow=always submodule -q add ~/library sub; git commit -qm sub
git worktree add -q ../linked; git worktree add -q ../other; git -C sub checkout -qb inner
ln -s ../../scripts/hook .git/hooks/pre-commit
for dir in ~/p/deep ~/linked ~/p/sub; do
  cd $dir; script=$(ls day.sh deep/day.sh 2> /dev/null || true)
  quietly "git notes remove --ignore-missing HEAD; bash $script"
  [ $dir = ~/p/sub ] || says checked
  is "$(git status --porcelain; git log -1 --format=%s)" reverted; git fsck --no-dangling 2> /dev/null
done

cd ~/p/deep
not session 'echo b > ../f'
session 'git update-index --cacheinfo 100644,$(echo b | git hash-object -w --stdin),f'; git checkout -q ..; is "$(cat ../f)" a
flags=--draft session 'echo drafted >> one; git commit -qm drafted one'; labsh --apply > /dev/null; is "$(git log -1 --format=%s)" drafted
cd ~/linked
session 'cp "$(git rev-parse --git-dir)/index" ~/p/.git/index'; is "$(git -C ~/p status --porcelain)" ' M sub'
refused 'echo ref: refs/heads/other > ~/p/.git/HEAD'
session 'git worktree prune || true'; git -C ~/other status > /dev/null

# A hook that lies elsewhere in the home runs too. Nothing else shows for its sake.
mkdir -p ~/q ~/dotfiles/hooks; cd ~/q; repository; cp ~/p/scripts/hook ~/dotfiles/hooks/pre-commit; echo token > ~/dotfiles/hooks/key; ln -s dotfiles/hooks ~/hooks
ln -s ~/hooks/pre-commit .git/hooks/pre-commit; ln -s ~/hooks/key .git/hooks/pre-push
quietly 'git commit -q --allow-empty -m linked; test ! -e ~/hooks/key'; says checked
rm .git/hooks/pre-commit; git config core.hooksPath '~/hooks'
quietly 'git commit -q --allow-empty -m named; test ! -e ~/hooks/key'; says checked
not session 'echo true >> ~/hooks/pre-commit'

# A file .git that came with a download opens no other repository, and a repository of the whole home stays out of view.
mkdir ~/download; cd ~/download; echo "gitdir: $HOME/library/.git" > .git
session 'test ! -e ~/library'; says 'git cannot commit here'
rm .git; git init -q ~; quietly 'test ! -e ~/.git; test ! -e ~/library'
