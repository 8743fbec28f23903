# When root's monitor cannot be reached, the login is refused with the cause, and nothing runs.
refuses() {
	says "$1" bob 'touch /home/bob/ran'
	says 'No such file' ls /home/bob/ran
}
mv /etc/sudoers.d/ixlab rule
refuses 'the login is refused: sudo does not let it'
says 'bob cannot log in' labsh --check-site
grep -v env_keep rule >/etc/sudoers.d/ixlab
refuses 'sudo has not passed on IXLAB_LOGIN'
mv rule /etc/sudoers.d/ixlab
echo 'shel = /bin/bash' >/etc/ixlab/site
refuses 'site:1: unknown setting "shel"'
says 'every login is refused' labsh --check-site
echo 'version = 2' >/etc/ixlab/site
refuses 'reads version 1'
echo 'shell = /bin/missing' >/etc/ixlab/site
refuses '/bin/missing: no such file'
echo 'version = 1' >/etc/ixlab/site
chmod 666 /etc/ixlab/site
refuses 'others than root can change /etc/ixlab/site'
chmod 644 /etc/ixlab/site
echo 'bob nonsense' >/var/lib/ixlab/clearances
refuses 'clearances:1'
echo 'bob internal' >/var/lib/ixlab/clearances
says '96000 is the most' bob ": $(printf '%100000s')x"
says ran bob 'touch ran; ls'

# --check-site names each way round while it is open, and not afterwards.
way() {
	lacks "$1" labsh --check-site
	eval "$2"
	says "$1" labsh --check-site
	eval "$3"
	lacks "$1" labsh --check-site
}
ssh_way() { way "$1" "echo '$2' >/etc/ssh/sshd_config.d/a.conf" 'rm /etc/ssh/sshd_config.d/a.conf'; }
says LD_PRELOAD labsh --check-site
printf 'DisableForwarding yes\nAuthorizedKeysFile /etc/ssh/keys/%%u\n' >/etc/ssh/sshd_config.d/test.conf
lacks LD_PRELOAD labsh --check-site
ssh_way 'forwarding of ports.*for alice, bob' 'DisableForwarding no'
ssh_way 'forwarding of X11.*for bob$' $'Match User bob\nDisableForwarding no'
ssh_way internal-sftp 'ForceCommand internal-sftp'
ssh_way 'file of keys' 'AuthorizedKeysFile /etc/ssh/keys/%u .ssh/authorized_keys'
ssh_way .ssh/environment 'PermitUserEnvironment yes'
mkdir -p /var/spool/cron/crontabs /etc/cron.d
echo root >/etc/cron.allow
touch /usr/sbin/cron
way 'cron runs jobs .* from bob' 'echo bob >>/etc/cron.allow' 'echo root >/etc/cron.allow'
way "cron has a table of bob's" 'touch /var/spool/cron/crontabs/bob' 'rm /var/spool/cron/crontabs/bob'
way 'cron runs a job of /etc/cron.d/job as bob' "echo '0 * * * * bob true' >/etc/cron.d/job" "sed -i '1i SHELL=/usr/local/bin/labsh' /etc/cron.d/job"
way 'mail server' 'touch /usr/sbin/exim4' 'rm /usr/sbin/exim4'
way 'carol logs in with /bin/sh' 'useradd --shell /bin/sh carol' 'usermod --shell /usr/local/bin/labsh carol'
way 'flows = data' 'echo flows = data >/etc/ixlab/site' 'echo flows = all >/etc/ixlab/site'
way 'can change /usr/local/bin/setlab' 'chown bob /usr/local/bin/setlab' 'chown root /usr/local/bin/setlab'
way 'bob has processes' 'setpriv --reuid bob --regid bob --clear-groups sleep 100 & sleep 0.5' 'kill $!; wait'
