# needs: vim script
printf 'b\na\n' >file
SHELL=/bin/sh TERM=xterm script -qec "vim -u NONE -N -c '%!sort' -c 'normal Goc' -c wq file" /dev/null </dev/null >/dev/null
cat file; ls -A
