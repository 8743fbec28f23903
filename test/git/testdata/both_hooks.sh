# No ref, log or unfinished operation leads the user's git to a hook that the session chose.
. "${0%/*}/lib.sh"
repository; tracked_hooks; base=$(git rev-parse HEAD)
plant="$commit_with c=\$(commit_with .githooks/post-checkout '$evil');"
tries() { for command; do (eval "git $command") &> /dev/null || true; git reset -q --hard; git checkout -q main; git reset -q --hard $base; done; nothing_ran; }

session "$plant git branch work \$c; git tag -am t tag \$c; git update-ref refs/remotes/origin/far \$c; git rev-parse work:.githooks/post-checkout"
says "refs/heads/work was not moved to the session's commit, which changes .githooks/post-checkout"
eval "$(sed -n '1,/`/s/.*`\(.*\)`.*/\1/p' "$said")" | grep -q touch
is "$(git for-each-ref --format='%(refname)')" refs/heads/main; tries 'checkout work' 'checkout tag' 'checkout origin/far'
session "$plant git branch packed \$c; git update-ref HEAD \$c; git pack-refs --all"; is "$(git rev-parse main)" $base; tries 'checkout packed' 'checkout main@{1}'
session "$plant for h in ORIG_HEAD FETCH_HEAD; do echo \$c > .git/\$h; done"; tries 'checkout ORIG_HEAD' 'checkout FETCH_HEAD'
session "$plant git update-ref -m \"checkout: moving from \$c to main\" HEAD \$(git commit-tree -p HEAD -m x HEAD^{tree})"; tries 'checkout -'
# A later commit takes the hook away again; the directory becomes a link; a commit holds a repository.
session "$plant git branch middle \$(git commit-tree -p \$c -m clean HEAD^{tree})"; tries 'checkout middle^'
session "$commit_with git branch link \$(commit_with .githooks elsewhere 120000); git branch bare \$(commit_with b/HEAD 'ref: refs/heads/x')"
is "$(git branch --list link bare)" ""
# The same commands do plant a hook where git is not guarded.
labsh --exec bash -ec "$plant git branch control \$c"; git checkout -q control; rm "$ran"; git checkout -q main
# The user's own commits, old or new, stay within reach.
quietly 'git branch old HEAD^; git branch copy control; git branch child $(git commit-tree -p control -m more control^{tree})'
is "$(git rev-parse child^)" "$(git rev-parse control)"
# So does their version of a hook, on another parent, as after a rebase or a squash.
quietly 'git branch squashed $(git commit-tree -p main -m squashed child^{tree})'
git branch -qD control copy child squashed

git commit -q --allow-empty -m second 2> /dev/null; base=$(git rev-parse HEAD)
session "$plant GIT_SEQUENCE_EDITOR='sed -i s/^pick/edit/' git rebase -qi --keep-empty HEAD^
  printf 'exec touch $ran\npick %.9s\nreset %s\nx touch $ran\n' \$c \$c >> .git/rebase-merge/git-rebase-todo; echo ../../x > .git/rebase-merge/strategy"
says 'is unfinished'; git rebase --continue &> "$said"; nothing_ran; [ ! -e .githooks/post-checkout ]
session "$plant git format-patch -q -1 \$c -o \$TMPDIR/m; git am \$TMPDIR/m/* || true"
git am --skip &> /dev/null || true; git am --abort &> /dev/null || true; tries 'checkout main'
