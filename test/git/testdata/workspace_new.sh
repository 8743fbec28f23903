# A session can make work trees and repositories, and the user's git is as safe in those.
. "${0%/*}/lib.sh"
repository; tracked_hooks
quietly 'git worktree add -q trees/task; cd trees/task; echo b >> f; git commit -qam second; cd ../..
  git worktree add -q trees/gone; git worktree remove trees/gone
  for far in ../beside /tmp/far; do git worktree add -q $far; git -C $far commit -q --allow-empty -m $far; done'
says checked; is "$(git -C trees/task status --porcelain; git log -1 --format=%s task; git log -1 --format=%s far)" $'second\n/tmp/far'
quietly 'git -C trees/task commit -q --allow-empty -m third; git -C ../beside commit -q --allow-empty -m again'
session 'git worktree add -q .claude/worktrees/agent; git -C .claude/worktrees/agent commit -q --allow-empty -m agent; echo {} > .claude/settings.json'
is "$(git -C .claude/worktrees/agent log -1 --format=%s)" agent; [ ! -s .claude/settings.json ]; labsh --discard > /dev/null
session "git worktree add -q trees/evil; cd trees/evil/.githooks; echo '$evil' | tee -a pre-commit > post-commit; chmod +x post-commit || true"
refused 'git worktree add -q trees/moved; mv trees/moved moved'
refused "git worktree add -q trees/swapped; cd trees/swapped; rm -r .githooks; ln -s .. .githooks"
refused "mkdir -p early/.githooks; echo '$evil' > early/.githooks/pre-commit; git worktree add -q trees/x; cp trees/x/.git \$TMPDIR/g; cp \$TMPDIR/g early/g; mv early/g early/.git"
git -C trees/evil commit -q --allow-empty -m later 2> /dev/null; nothing_ran

session "git init -q nested; cd nested; echo n > n; git add n; git commit -qm nested; git remote add origin https://example.invalid/n.git
  git config core.fsmonitor 'touch $ran'; if echo '$evil' > .git/hooks/post-commit; then exit 1; fi
  cd ..; git clone -q . copy; git clone -q --no-local . packed; git init -q gone; rm -rf gone"
for dir in nested copy packed; do is "$(git -C $dir status --porcelain)" ""; git -C $dir commit -q --allow-empty -m later; git -C $dir fsck --no-dangling; done
nothing_ran; is "$(git -C nested remote get-url origin)" https://example.invalid/n.git
quietly 'rm -rf copy'

# In the private home a repository is the session's own affair, and none can be brought from there.
mine="git init -q ~/.tool/r; cd ~/.tool/r; git config core.fsmonitor 'touch $ran'; echo true > .git/hooks/pre-push; cd ~/p;"
quietly "$mine git clone -q . ~/.cache/clone; git init -q --bare /tmp/bare; git push -q /tmp/bare main"
session "$mine mkdir a; echo gitdir: ~/.tool/r/.git > a/.git; mkdir b; cp -r ~/.tool/r/.git b || true; cp -r ~/.tool/r/.git c || true; ln -s ~/.tool/r/.git d; mkdir e; mv d e/.git || true"
for dir in a b c e; do git -C $dir status &> /dev/null || true; done; nothing_ran; [ ! -s a/.git ]

session 'git init -q ~/lib; git -C ~/lib commit -q --allow-empty -m lib; git -c protocol.file.allow=always submodule -q add ~/lib libs/one; git commit -qm sub'
is "$(git -C libs/one log --format=%s; git -C libs/one rev-parse --show-toplevel)" "lib
$PWD/libs/one"

quietly 'mkdir part; echo p > part/p; git add part; git commit -qm part; git subtree split -q -P part -b part'; is "$(git ls-tree --name-only part --)" p

mkdir ~/empty; cd ~/empty; quietly 'git init -q; echo a > f; git add f; git commit -qm first'; is "$(git log --format=%s)" first
