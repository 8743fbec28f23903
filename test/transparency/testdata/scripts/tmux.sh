# needs: tmux script
export TERM=xterm SHELL=/bin/sh
t() { tmux -S socket -f /dev/null "$@"; }
for round in first second; do # the second finds the first one's socket file
	t new -d -s s 'exec sh'
	t send-keys "echo \$((6 * 7)); tmux wait -S $round" Enter; t wait "$round"
	t capture-pane -p | grep -c '42$'
	t set-hook client-attached detach-client
	sleep 1 | script -qec 'tmux -S socket attach' /dev/null | grep -c 'detached'
	server=$(t display -p '#{pid}'); t kill-server
	while [ -e "/proc/$server/fd/0" ]; do sleep 0.05; done
done
