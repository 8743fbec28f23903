# Everyday git works with no word from labsh, and leaves a repository that the user's git finds in order.
. "${0%/*}/lib.sh"
repository; tracked_hooks; git config rerere.enabled true; cp "${0%/*}/day.sh" .; git add day.sh; git commit -qm day 2> /dev/null
quietly 'bash day.sh'; says checked
git diff-index --quiet HEAD; git fsck --no-dangling; is "$(git log -1 --format=%s)" reverted
is "$(git describe)" main-v1; is "$(find .git -name '*.lock')" ""

# A conflict can be left for the next session, or for the user.
git checkout -qb side HEAD^; echo side > one; git commit -qam side 2> /dev/null; git commit -q --allow-empty -m last 2> /dev/null
not session 'git rebase main'
echo resolved > one; git add one; GIT_EDITOR=true git rebase --continue &> "$said"
is "$(git log -3 --format=%s | xargs)" 'last side reverted'
