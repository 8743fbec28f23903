# Git has nothing refused aloud where objects are shared with another repository, and that one's files stay as they are.
. "${0%/*}/lib.sh"
repository; git clone -q . ~/loose; git clone -q --shared . ~/borrower
git clone -q --no-local . ~/source; git clone -q ~/source ~/packed
dates() { find ~/p/.git/objects ~/source/.git/objects -type f -printf '%p %T@\n'; }
before=$(dates)
for dir in ~/loose ~/packed ~/borrower; do
  cd $dir; flags=; [ $profile = agent ] || flags="--see $HOME/p"
  quietly 'echo b > f; git commit -qam second; echo a > f; git commit -qam third; git gc -q'
  git fsck --no-dangling; is "$(git show HEAD:f)" a
done
is "$(dates)" "$before"
