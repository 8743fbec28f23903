# Harmless settings are saved. Any other holds for the session only.
. "${0%/*}/lib.sh"
repository; git init -q --bare ~/origin.git; git remote add origin ~/origin.git; echo '# mine' >> .git/config; git config core.hooksPath hooks
flags="--write $HOME/origin.git" quietly 'git push -qu origin main; git config user.name "A #1"; git config pull.rebase true
  git checkout -qb topic; git push -qu origin topic; git checkout -q main; git branch -qd topic'
is "$(git rev-parse --abbrev-ref @{u}; git config user.name; git -C ~/origin.git log --format=%s main)" $'origin/main\nA #1\nfirst'
grep -q '# mine' .git/config; not grep topic .git/config
before=$(cat .git/config)
refused 'git remote rename origin up'; is "$(git for-each-ref --format='%(refname)' refs/remotes/*/main)" refs/remotes/origin/main
session 'git remote add mine ~/origin.git; git remote rename mine other'
session 'for key in core.pager core.fsmonitor alias.x include.path status.showUntrackedFiles remote.origin.url remote.x.url \
    branch.main.remote url.x.insteadOf core.fileMode; do git config -f .git/config $key no; test $(git config -f .git/config $key) = no; done
  git config --unset core.hooksPath; git config core.worktree ~'
says 'held for the session only: alias.x'; is "$(cat .git/config)" "$before"
session 'printf "[user]\nname = x\\\\\n[core]\npager = no\n[user \"a\"] email = \"\\\\n[core]\\\\npager=no\"\n" >> .git/config'; not git config core.pager
refused 'rm .git/config'
