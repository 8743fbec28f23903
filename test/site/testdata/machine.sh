#!/bin/bash
# machine.sh SCRATCH TOOLS SOURCE COMMAND...: run COMMAND on what looks like a new machine, with ixlab installed.
# Start it as root, in new mount, network and process namespaces. All that it changes lies in SCRATCH.
set -eu
scratch=$1 tools=$2 source=$3
shift 3
mount --make-rprivate /
mkdir -p "$scratch"/{etc,work,sbin,sbin-work,local,home,root,srv,lib,log,spool}
"$source/packaging/install.sh" install "$tools" "$scratch/local"
chmod 755 "$scratch"/*
mount -t overlay overlay -o "lowerdir=/etc,upperdir=$scratch/etc,workdir=$scratch/work" /etc
mount -t overlay overlay -o "lowerdir=/usr/sbin,upperdir=$scratch/sbin,workdir=$scratch/sbin-work" /usr/sbin
for pair in local:/usr/local home:/home root:/root srv:/srv lib:/var/lib log:/var/log spool:/var/spool; do
	mount --bind "$scratch/${pair%:*}" "${pair#*:}"
done
mount -t tmpfs -o mode=755 tmpfs /run
mount -t devpts -o newinstance,ptmxmode=666,gid=5,mode=620 devpts /dev/pts
mount --bind /dev/pts/ptmx /dev/ptmx
mkdir /run/sshd
ip link set lo up
hostname site
echo '127.0.0.1 localhost site' >/etc/hosts

# Nothing of the real machine's people or settings counts.
for file in passwd shadow; do
	awk -F: 'NR == FNR { if ($3 < 1000 || $3 == 65534) system_user[$1]; next } $1 in system_user' /etc/passwd /etc/$file >/run/kept
	cat /run/kept >/etc/$file
done
rm -rf /etc/ixlab /etc/sudoers.d/* /etc/ssh/ssh_host_* /etc/ssh/ssh{,d}_config.d/* /etc/profile.d/* /etc/motd
rm -f /usr/sbin/{postfix,exim,exim4,smbd,vsftpd,proftpd,rpc.nfsd} /etc/{rsyncd.conf,X11/default-display-manager,cron.allow,at.allow}
rm -f /etc/systemd/system/{display-manager,user@}.service
mkdir -p /etc/systemd/system
cp /usr/share/openssh/sshd_config /etc/ssh/sshd_config
ssh-keygen -q -t ed25519 -N '' -f /etc/ssh/ssh_host_ed25519_key
# sshd returns before it listens, so ssh tries again.
printf 'LogLevel ERROR\nStrictHostKeyChecking no\nBatchMode yes\nConnectionAttempts 30\n' >/etc/ssh/ssh_config

# Root's key stands for each user's own, on another machine.
mkdir /root/.ssh
ssh-keygen -q -t ed25519 -N '' -f /root/.ssh/id_ed25519
cp /root/.ssh/id_ed25519.pub /root/alice.pub
cp /root/.ssh/id_ed25519.pub /root/bob.pub
cd /root
exec env -i HOME=/root LC_ALL=C PATH=/usr/local/bin:/usr/sbin:/usr/bin "$@"
