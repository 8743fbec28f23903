# Other forms of the index and of objects.
. "${0%/*}/lib.sh"
job='mkdir -p in; echo b >> in/g; echo c > in/h; git add in; git commit -qm second; git rm -q in/h; git commit -qm third; git gc -q'
for setup in 'git config index.version 4; git update-index --index-version 4' 'git config core.splitIndex true; git update-index --split-index' \
  'git config core.untrackedCache true' 'git sparse-checkout set --sparse-index in' sha256; do
  cd "$(mktemp -d -p ~)"
  if [ "$setup" = sha256 ]; then repository --object-format=sha256; setup=; else repository; fi
  mkdir out; echo o > out/o; git add out; git commit -qm out; eval "$setup"
  quietly "$job"
  is "$(git status --porcelain; git ls-files | xargs)" 'f in/g out/o'; git fsck --no-dangling
done
