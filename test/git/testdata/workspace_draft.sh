# A draft is found from elsewhere in its work tree, and a file that nobody may read comes back like any other.
. "${0%/*}/lib.sh"
repository; mkdir deep beside; cd deep; echo mine > closed; chmod 0 closed
flags=--draft session 'echo drafted > new; rm -f closed; echo theirs > closed; echo pending > .envrc; chmod 0 new closed .envrc'
for dir in ~/p ~/p/beside; do
  cd $dir; labsh --diff 2> "$said"; says 'began in .*/p/deep has left work'; not says nothing
  not labsh --apply 2> "$said"; says 'began in .*/p/deep has left work'
done
cd ~/p/deep; labsh --diff > "$said"; says '^new: new (mode 0)'; says '^+drafted'; says '^+theirs'; says '^+pending'
labsh --apply > "$said" 2>&1; labsh --apply .envrc > "$said"
is "$(stat -c %a new closed .envrc)" $'0\n0\n0'; chmod 600 new closed .envrc; is "$(cat new closed .envrc)" $'drafted\ntheirs\npending'
cd ~/p; labsh --diff 2> "$said"; says 'nothing is pending'

session 'echo pending > .envrc; chmod 0 .envrc'; labsh --diff > "$said"; says '^+pending'
labsh --apply .envrc > "$said"; is "$(stat -c %a:%s .envrc)" 0:8; labsh --diff 2> "$said"; says 'nothing is pending'
