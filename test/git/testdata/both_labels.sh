# What labsh puts on the disk in place of a session's file has that file's label.
. "${0%/*}/lib.sh"
repository; echo key > secret-file; setlab secret secret-file; flags='-C secret --withhold=false --frozen=false'
label() { getlab "$1" | cut -f3; }
session 'git add secret-file; (read -r key < secret-file; git commit -qm "$key")'
for file in index logs/HEAD refs/heads/main objects/$(git hash-object secret-file | sed 's,..,&/,'); do is "$(label .git/$file)" secret; done
# The file is opened first, and its writer rises afterwards.
session 'exec > .git/BISECT_TERMS; read -r key < secret-file; echo "$key"'; is "$(cat .git/BISECT_TERMS) $(label .git/BISECT_TERMS)" 'key secret'
# A public session's version does not lower what stays of a labelled file.
setlab secret .git/info/exclude; echo hidden >> .git/info/exclude
session 'echo x > new; mv new .git/info/exclude'; grep -q hidden .git/info/exclude; is "$(label .git/info/exclude)" secret
