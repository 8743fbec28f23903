# Only its owner can join, stop or grant to a named session. carol and dave are not bound, so each has a state directory.
as() { setpriv --reuid "$1" --regid "$1" --clear-groups env -C "/home/$1" HOME="/home/$1" "${@:2}"; }
for name in carol dave; do
	useradd --create-home --shell /bin/bash $name
done
chmod 755 /home/carol
state=/home/carol/.local/state/ixlab
as carol labsh --session db -c true
says 'no session db is running' as dave labsh --stop db
says '^dave$' as dave labsh --session db --exec id -un
as dave labsh --stop db
for act in '--stop db' '--session db --exec touch /srv/team/joined' '--grant --session db --allow 127.0.0.1:9'; do
	says 'permission denied' as dave IXLAB_STATE=$state labsh $act
	says 'only its owner can reach it' env IXLAB_STATE=$state labsh $act
done

# The session checks its caller too. No mode keeps root from the socket.
ask='import glob, socket, sys
s = socket.socket(socket.AF_UNIX)
s.connect(glob.glob(sys.argv[1] + "/control/*.socket")[0])
s.sendall(sys.argv[2].encode() + b"\n")
print(s.makefile().readline())'
for request in '"stop": true' '"grant": {}' '"join": {"args": ["touch", "/srv/team/joined"], "directory": "/"}'; do
	says 'it belongs to another user' python3 -c "$ask" $state "{\"version\": 1, $request}"
done

says 'No such file' ls /srv/team/joined
says ' db +[0-9]+ +running' as carol labsh --sessions
lacks . as carol labsh --stop db
