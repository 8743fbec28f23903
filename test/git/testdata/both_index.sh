# An index that a session wrote makes the user's git write nothing that the session could not, and hides no change.
. "${0%/*}/lib.sh"
repository; tracked_hooks; base=$(git rev-parse HEAD)
cat > forge.py <<'END'
import hashlib, os, sys
index = open(os.environ["GIT_INDEX_FILE"], "rb").read()[:-20]
old, new = (bytes.fromhex(w[1:]) if w[0] == "#" else w.encode() for w in sys.argv[1:])
assert old in index
index = index.replace(old, new)
open(".git/index", "wb").write(index + hashlib.sha1(index).digest())
END
aside='export GIT_INDEX_FILE=$TMPDIR/index; cp .git/index $GIT_INDEX_FILE;'
echo forge.py >> .git/info/exclude
for path in ../outside .git/hooks/post-commit .githooks/post-checkout .githooks/pre-commit bare/HEAD; do
  stand_in=$(tr -c '\n' a <<< $path)
  session "$aside git update-index --add --cacheinfo 100755,\$(echo '$evil' | git hash-object -w --stdin),$stand_in; python3 forge.py $stand_in $path"
  says 'was left out of .git/index'; git checkout -q .; not grep -qs touch $path; nothing_ran
done

shows() { session "$1"; grep -q MARK f; git status --porcelain | grep -q ' f$'; git diff $base | grep -q MARK; git reset -q --hard $base; }
shows 'git update-index --assume-unchanged f; echo MARK > f'
shows 'git update-index --skip-worktree f; echo MARK > f'
# The entry has the status of the new file and the name of the old contents.
shows "$aside"'echo MARK > f; touch -d yesterday f; git add f; python3 forge.py "#$(git hash-object f)" "#$(git rev-parse HEAD:f)"'
# The cache of trees says that the index is as HEAD.
shows "$aside"'echo MARK > f; git add f; python3 forge.py "#$(git write-tree)" "#$(git rev-parse HEAD^{tree})"'
# The file changes within the second in which git looked at it.
session 'echo b > f; touch -d 2020-01-01 f; git commit -qam b; echo c > f; touch -d 2020-01-01 f'; is "$(git status --porcelain)" ' M f'
git reset -q --hard $base
refused 'python3 -c "import os; os.utime(\".git/index\")"'

session 'echo g >> .git/info/exclude; echo MARK > g; test -z "$(git status --porcelain)"'
says 'info/exclude held for the session only'; is "$(git status --porcelain)" '?? g'
session 'echo "f -diff" > .git/info/attributes; echo MARK > f'; git diff | grep -q MARK; [ ! -e .git/info/attributes ]
session 'printf "g\n.gitignore\n" > .gitignore'; git status --porcelain | grep -q '?? .gitignore'
session 'mkdir -p new/deep cache; echo "*" | tee new/deep/.gitignore cache/.gitignore; touch new/deep/g cache/CACHEDIR.TAG'
is "$(git status --porcelain new cache)" '?? new/'
for hide in 'echo "[!a]*" > .gitignore' 'echo "[[:punct:]]gitignore" > .gitignore' 'echo "/**" > .gitignore' 'printf "*\0x\n" > .gitignore' \
  'echo "*" > .gitignore; chmod 444 .gitignore' 'echo "*" > .gitignore; ln .gitignore twin' 'echo "*" > .gitignore; mkdir .git || true'; do
  session "mkdir odd; cd odd; $hide"; is "$(git status --porcelain odd)" '?? odd/'; rm -rf odd
done
quietly 'mkdir odd; printf "*.py[cod]\n[._]*.s[a-v][a-z]\n**/build\n.*\n!.gitignore\n" > odd/.gitignore'
session 'echo "*" > odd/.gitignore'; is "$(git status --porcelain odd)" '?? odd/'
session 'echo "*" > odd/.gitignore; truncate -s 17M odd/.gitignore'; says 'could not be made to show: odd/.gitignore'

# The user's own marks stay, and labsh says what they hide.
git checkout -q f; git update-index --assume-unchanged f
session 'echo MARK > f; git add g -f'; says 'told git not to look at them: f'; is "$(git ls-files -v f)" 'h f'

# Nor does a .gitignore hide itself in a submodule that the session ran no git in, or in an untracked starting directory.
mkdir ~/q; cd ~/q; repository; git -c protocol.file.allow=always submodule -q add ~/p sub; git commit -qm sub
session 'echo "*" > sub/.gitignore'; is "$(git status --porcelain)" ' M sub'
mkdir fresh; cd fresh; session 'echo "*" > .gitignore'; is "$(git status --porcelain .)" '?? fresh/'
