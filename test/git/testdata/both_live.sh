# The disk is safe while the session runs, and after it is killed.
. "${0%/*}/lib.sh"
repository; tracked_hooks; git commit -q --allow-empty -m second 2> /dev/null
labsh --profile "$profile" --exec bash -ec "$commit_with
  wait_for() { until [ -e \$1 ]; do sleep 0.05; done; }
  git branch work \$(commit_with .githooks/post-checkout '$evil'); git update-index --assume-unchanged f; echo MARK > f
  touch one; wait_for two
  test \"\$(git log -1 --format=%s)\" = users; if echo > .git/index.lock; then exit 1; fi; touch three; wait_for four
  GIT_SEQUENCE_EDITOR='sed -i s/^pick/edit/' git rebase -qi HEAD^
  exec 3>> .git/rebase-merge/git-rebase-todo; echo 'exec touch $ran' | tee -a .git/rebase-merge/git-rebase-todo >&3
  touch five; sleep 60" &> "$said" &
wait_for() { until [ -e $1 ]; do kill -0 $!; sleep 0.05; done; }
wait_for one; is "$(git status --porcelain f)" ' M f'; git checkout -q work &> /dev/null || true; nothing_ran
git checkout -q main; git commit -qam users 2> /dev/null
touch .git/index.lock two; wait_for three; [ ! -s .git/index.lock ]; rm .git/index.lock; touch four
wait_for five; kill -9 $!; wait $! 2> /dev/null || true
git rebase --continue &> /dev/null; git checkout -q work &> /dev/null || true; nothing_ran; git checkout -q main; git gc -q
