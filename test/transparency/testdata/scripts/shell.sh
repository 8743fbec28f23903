# needs: dash
head -1 /proc/self/status
echo piped | paste <(seq 2) /dev/stdin
mkfifo p; wc -l p & date >p; wait
(sleep 0.1; cat p) & echo 'the writer came first' >p; wait
(umask 077; touch n; mkdir d); stat -c %a n d
dash -c 'i=0; while [ $i -lt 300 ]; do echo $i | tr 0-9 a-j | cat; i=$((i+1)); done' | cksum
yes | head -1 || echo "yes: $?"
timeout 0.1 cat p || echo "timeout: $?"
exec 7>held; rm held; echo kept >&7; cat /proc/self/fd/7; exec 7>&-
ln -s nowhere dangling; echo made >dangling; cat nowhere
ln -s loop loop; cat loop 2>&1 || true
mkdir -p a/b; ln -s a/b ab; (cd ab/..; ls -d a); ls ab/../
cat n/ 2>&1 || true; rmdir ab/ 2>&1 || true; mkdir ab 2>&1 || true
cp -a a copy; mv copy moved; find moved | sort; rm -r moved
ps -o comm= -p $$
flock n flock -n n true || echo 'locked'
flock n flock -w 0.2 n true || echo 'timed out'
mkfifo gone; sh -c 'touch ready; echo x >gone' & until [ -e ready ]; do sleep 0.05; done; sleep 1; mv gone moved; cat moved; wait; ls gone 2>&1 || true
