# needs: git
export GIT_AUTHOR_NAME=test GIT_AUTHOR_EMAIL=test@localhost GIT_AUTHOR_DATE='2000-01-01T00:00Z'
export GIT_COMMITTER_NAME=test GIT_COMMITTER_EMAIL=test@localhost GIT_COMMITTER_DATE='2000-01-01T00:00Z'
git init -q -b main one; cd one
for i in $(seq 30); do seq "$i" >"f$i"; done
git add .; git commit -qm first
git switch -qc side; echo more >>f1; git commit -qam second
git switch -q main; git rm -q f2; git commit -qm third; git merge -q --no-edit side
git gc -q; git fsck; git clone -q . ../two; git clone -q "file://$PWD" ../three
git -C ../three log --format='%H %s'; git -C ../two status --short
