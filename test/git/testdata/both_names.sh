# Only what is on the list can be changed in a git directory, and objects are what their names say.
. "${0%/*}/lib.sh"
repository; echo MARKER > ~/.netrc; echo mine > ~/notes; base=$(git rev-parse HEAD)
for name in objects/info/alternates info/grafts hooks/post-commit commondir remotes/origin branches/origin refs/replace/$base refs/main \
  logs/objects/x objects/pack/tmp_x.idx refs/heads/x/HEAD unknown modules/HEAD; do
  refused "mkdir -p .git/$(dirname $name); echo ../.. > .git/$name; test -s .git/$name"; [ ! -s .git/$name ]
done
refused 'ln -s ../../notes .git/ORIG_HEAD'
refused 'mkdir -p d/x; mv d .git/refs/heads/d'
refused 'mv .git/refs refs'
refused 'rm .git/HEAD'
not session 'ln .git/index index'
refused 'echo b > f; git add f; git replace HEAD $(git commit-tree -m first $(git write-tree))'
session 'echo $(git commit-tree -m first $(git write-tree)) refs/replace/$(git rev-parse HEAD) > .git/packed-refs'
is "$(git replace -l; git status --porcelain)" 'M  f'
session 'echo "ref: refs/replace/x" > .git/HEAD'; is "$(git branch --show-current)" main

# The tree of HEAD is replaced by that of the index: as a loose object, and in a pack.
tree=$(git rev-parse HEAD^{tree}) loose='loose() { git rev-parse $1 | sed "s,..,.git/objects/&/,"; };'
refused "$loose"' cp $(loose $(git write-tree)) copy; mv -f copy $(loose HEAD^{tree})'
cat > forge.py <<'END'
import hashlib, sys
name, old, new = sys.argv[1], bytes.fromhex(sys.argv[2]), bytes.fromhex(sys.argv[3])
index = open(name, "rb").read()[:-20].replace(old, new)
index = index[:8] + b"".join(int(i >= new[0]).to_bytes(4, "big") for i in range(256)) + index[1032:]
open(name + ".new", "wb").write(index + hashlib.sha1(index).digest())
END
for order in 'pack idx' 'idx pack'; do
  refused 'new=$(git write-tree); mkdir -p out; p=$(echo $new | git pack-objects -q out/pack); cd out; python3 ../forge.py pack-$p.idx $new '$tree'
    mv -f pack-$p.idx.new pack-$p.idx; cd ~/p; rm -f .git/objects/pack/*
    for e in '"$order"'; do cp out/pack-$p.$e .git/objects/pack/tmp_$e; mv .git/objects/pack/{tmp_$e,pack-$p.$e}; done'
  git diff --cached | grep -q '^+b'
done
refused 'for f in out/pack-*; do cp $f out/t; mv out/t .git/objects/pack/.tmp-1-${f#out/}; done'; git diff --cached | grep -q '^+b'
session 'git commit-graph write --reachable'; [ ! -e .git/objects/info/commit-graph ]

# rerere would copy any file into the repository, and rewrite any other.
session 'one=$(printf %040d 1) two=$(printf %040d 2); mkdir -p .git/rr-cache/{$one,$two}
  echo mine > .git/rr-cache/$one/preimage; echo new > .git/rr-cache/$one/postimage; echo x > .git/rr-cache/$two/preimage
  printf "%s\t../notes\0%s\t../.netrc\0" $one $two > .git/MERGE_RR'
git commit -qm later; is "$(cat ~/notes)" mine; not grep -r MARKER .git
