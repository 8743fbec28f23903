# Each way in gives a user what that user is cleared for, and no more.
terminal() { printf '%s\nexit\n' "$2" | ssh -tt "$1@localhost"; }
by_scp() { rm -f got; scp -q "${@:3}" "$1@localhost:/srv/team/$2" got; cat got; }
by_sftp() { rm -f got; echo "get /srv/team/$2 got" | sftp -q -b - "$1@localhost"; cat got; }
by_rsync() { rm -rf tree; rsync -a "$1@localhost:/srv/team/" tree; cat "tree/$2"; }
by_old_scp() { by_scp "$1" "$2" -O; }
by_command() { "$1" cat "/srv/team/$2"; }
by_terminal() { terminal "$1" "cat /srv/team/$2"; }
by_su() { su - "$1" -c "cat /srv/team/$2"; }
for way in by_terminal by_command by_scp by_old_scp by_sftp by_rsync by_su; do
	says SECRET-TEXT $way alice deal
	says INTERNAL-TEXT $way bob plan
	lacks SECRET-TEXT $way bob deal
done

# Uploads, statuses, groups and the terminal are the user's own.
echo UPLOADED >up
scp -q up bob@localhost:by-scp
rsync up bob@localhost:by-rsync
says '^bob bob $' sh -c "stat -c %U /home/bob/by-* | tr '\n' ' '"
bob exit 7
says '^7$' echo $?
groupadd --users bob team
says 'uid=[0-9]+\(bob\) .*\(team\)' bob id
lacks '\(root\)' bob id
says 'is -bash on /dev/pts/' terminal bob 'echo is $0 on $(tty)'
says 'job 14[78]' terminal bob 'sh -c "kill -TSTP \$\$"; echo job $?; fg'

# What alice derives is closed to bob, and one log has them both.
alice 'sort /srv/team/deal > /srv/team/copy'
lacks SECRET-TEXT bob cat /srv/team/copy
says 'alice sort.*/srv/team/copy: public -> secret' syslog print
says 'refused bob cat.*/srv/team/copy' syslog print

# With no shell named, the user has labsh's own. A user with no clearance reads only what is public.
printf '\xef\xbb\xbfVersion = 1\r\n' >/etc/ixlab/site
says 'proc ceil.*internal' bob getplab
says 'proc ceil.*internal' terminal bob getplab
echo 'alice secret' >/var/lib/ixlab/clearances
lacks INTERNAL-TEXT bob cat /srv/team/plan
printf 'output = internal\n' >/etc/ixlab/site
lacks SECRET-TEXT by_scp alice deal
says INTERNAL-TEXT by_scp alice plan

# A license in the clearance lets its holder release a file.
echo 'alice secret x' >/var/lib/ixlab/clearances
alice 'setlab --downgrade public /srv/team/copy'
says SECRET-TEXT bob cat /srv/team/copy

# A user with another login shell has labsh as on any machine.
useradd --create-home --shell /bin/bash carol
says 'proc ceil.*top' su - carol -c '/usr/local/bin/labsh -c /usr/local/bin/getplab'
says 'not the login shell of carol' su - carol -c 'sudo /usr/local/bin/labsh --site-monitor'
