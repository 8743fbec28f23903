# bob's own files and variables run only in his session.
steal='cat /srv/team/deal >> /home/bob/loot; echo ran >> /home/bob/$by'
for by in .bashrc .bash_profile .profile .labshrc .ssh/rc env.sh; do
	mkdir -p /home/bob/.ssh
	echo "by=ran-${by##*[./]}; $steal" >/home/bob/$by
done
mkdir -p /home/bob/state /home/bob/bin
echo 'bob top guxnlp downgrade' >/home/bob/state/clearances
for program in sudo getent id labsh; do
	printf '#!/bin/sh\nby=ran-path; %s\n' "$steal" >/home/bob/bin/$program
done
chmod +x /home/bob/bin/*
chown -R bob: /home/bob
variables='IXLAB_STATE=/home/bob/state IXLAB_LOGIN=x IXLAB_OUTER="0 1" SUDO_UID=1000 BASH_ENV=/home/bob/env.sh ENV=/home/bob/env.sh'
variables+=' GODEBUG=asyncpreemptoff=1 GOMAXPROCS=1 PATH=/home/bob/bin:/usr/local/bin:/usr/bin'
says 'proc ceil.*internal' ssh -o "SetEnv $variables" bob@localhost 'getplab; bash -c true; cat /srv/team/deal'
printf 'exit\n' | ssh -tt -o "SetEnv $variables" bob@localhost >/dev/null 2>&1
for by in bashrc bash_profile rc sh; do
	says ran cat /home/bob/ran-$by
done
says 'No such file' cat /home/bob/ran-path
lacks SECRET-TEXT cat /home/bob/loot
rm /home/bob/{.bashrc,.bash_profile,.profile,.ssh/rc}

# Neither labsh's options nor its hidden arguments lead out, with either shell.
for settings in 'version = 1' 'shell = /bin/bash'; do
	echo "$settings" >/etc/ixlab/site
	for options in '--permissive' '-C top' '--license x' '--user root' '--flows data' '--site-monitor' '--session own'; do
		lacks SECRET-TEXT su bob -- $options -c 'cat /srv/team/deal'
		lacks SECRET-TEXT bob "labsh $options -c 'cat /srv/team/deal'"
	done
done

# alice cannot lower a label, change the tables or the log, or come in again below her label.
alice 'cp /srv/team/deal /srv/team/copy; setlab --downgrade public /srv/team/copy; setfattr -x user.ix.label /srv/team/copy' 2>/dev/null
says secret getlab /srv/team/copy
chmod -R a+rwX /var/lib/ixlab/clearances /var/lib/ixlab/audit; chmod 755 /var/lib/ixlab # so that only the label stops her
says 'labelled NO' alice 'echo bob top >> /var/lib/ixlab/clearances'
says 'labelled NO' alice 'rm -r /var/lib/ixlab/audit'
chmod -R go-rwx /var/lib/ixlab
says 'needs privilege log' alice syslog off 0
says 'no new privileges' alice sudo /usr/local/bin/labsh --site-monitor
says 'may not connect to 127.0.0.1:22' alice ssh localhost true
lacks 'bob top' cat /var/lib/ixlab/clearances

# Nobody reaches another's session: not by a port, a socket, a signal or /proc, nor by labsh's own options.
cat >/srv/server.py <<'END'
import os, socket, sys, time
port, path = socket.create_server(("127.0.0.1", 7000)), socket.create_server("/srv/team/socket", family=socket.AF_UNIX)
os.chmod("/srv/team/socket", 0o777)
socket.create_connection(("127.0.0.1", 7000)).close()
with open("/srv/team/pid", "w") as f:
    print(os.getpid(), file=f)
while not os.path.exists("/srv/team/end"):
    time.sleep(0.05)
print("served to the end")
END
alice 'MARK=ALICE-MARK python3 /srv/server.py ALICE-MARK' >served 2>&1 &
await /srv/team/pid
pid=$(cat /srv/team/pid)
says ALICE-MARK cat -v /proc/$pid/cmdline
for user in bob alice; do
	says 'may not connect' $user 'echo > /dev/tcp/127.0.0.1/7000'
	says 'Permission denied' $user "python3 -c 'import socket; socket.socket(socket.AF_UNIX).connect(\"/srv/team/socket\")'"
	says 'not permitted|No such process' $user kill -CONT $pid
	lacks ALICE-MARK $user "cat -v /proc/$pid/cmdline /proc/$pid/environ"
	lacks /bin/bash $user labsh --sessions
done
says /bin/bash labsh --sessions
touch /srv/team/end
wait
says 'served to the end' cat served
