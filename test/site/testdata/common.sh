# says PATTERN COMMAND... and lacks PATTERN COMMAND... check what a command prints on either stream.
says() { local said; said=$("${@:2}" 2>&1); grep -Eq -- "$1" <<<"$said" || printf '%s\nshould have said %s, but said:\n%s\n' "${*:2}" "$1" "$said"; }
lacks() { local said; said=$("${@:2}" 2>&1); ! grep -Eq -- "$1" <<<"$said" || printf '%s\nshould not have said %s, but said:\n%s\n' "${*:2}" "$1" "$said"; }
await() { timeout 60 sh -c 'until [ -s "$0" ]; do sleep 0.05; done' "$1" || echo "$1 never came"; }
alice() { ssh alice@localhost "$@"; }
bob() { ssh bob@localhost "$@"; }

mkdir -p /etc/ixlab
printf 'version = 1\nshell = /bin/bash\n' >/etc/ixlab/site
install -m 440 /usr/local/share/ixlab/sudoers /etc/sudoers.d/ixlab
for name in alice bob; do
	useradd --create-home --shell /usr/local/bin/labsh $name
	install -D -m 644 $name.pub /etc/ssh/keys/$name
done
install -d -m 700 /var/lib/ixlab
printf 'alice secret\nbob internal\n' >/var/lib/ixlab/clearances
printf 'AuthorizedKeysFile /etc/ssh/keys/%%u\nAcceptEnv IXLAB_* SUDO_* BASH_ENV ENV GO* PATH HOME LD_*\n' >/etc/ssh/sshd_config.d/test.conf
/usr/sbin/sshd
install -d -m 777 /srv/team
echo SECRET-TEXT >/srv/team/deal
echo INTERNAL-TEXT >/srv/team/plan
setlab internal /srv/team/plan
says SECRET-TEXT bob cat /srv/team/deal
setlab secret /srv/team/deal
