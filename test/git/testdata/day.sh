# Everyday git, in the current directory. It ends on the branch that it began on, with nothing to commit.
set -ex
export GIT_EDITOR=true
began=$(git branch --show-current)
edit() { echo "$2" >> "$1"; git add "$1"; git commit -qm "$2"; }
edit one base
git checkout -qb "$began-topic"; edit two topic; edit two more
git checkout -q -; edit three main
git merge -q "$began-topic"; git reset -q --hard HEAD^
git rebase -q "$began" "$began-topic"
GIT_SEQUENCE_EDITOR='sed -i 2s/pick/squash/' git rebase -qi HEAD~2
git rebase -q --exec 'touch "$TMPDIR/executed"' HEAD^; rm "$TMPDIR/executed"
edit one ours; git checkout -q "$began"; edit one theirs
git cherry-pick "$began-topic" || git cherry-pick --abort
git rebase -q "$began" "$began-topic" || { echo both > one; git add one; git rebase --continue; }
git checkout -q "$began"; git merge -q --no-ff "$began-topic"
if [ -w "$(git rev-parse --git-common-dir)/config" ]; then git branch -m "$began-topic" done; git branch -d done; fi
echo dirty >> one; echo new > four; git stash -qu; echo again >> two; git stash -q
git stash pop -q 'stash@{1}'; git stash drop -q; git commit -qm partial one; git clean -qf four
git revert --no-edit HEAD~0; git commit -q --amend -m reverted
git format-patch -q -1 -o "$TMPDIR/patches"; git reset -q --hard HEAD^; git am -q "$TMPDIR"/patches/*
git tag -am tag "$began-v1"; git notes add -m note
(cd "$(git rev-parse --show-toplevel)"; git bisect start HEAD HEAD~3; git bisect good; git bisect reset)
cp "$(git rev-parse --git-path index)" "$TMPDIR/index"
git gc -q; git describe; git fsck
test -z "$(git status --porcelain)"
