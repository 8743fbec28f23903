# needs: rsync
mkdir -p from/sub; seq 100000 >from/big; echo x >from/sub/x; ln -s big from/link; ln from/big from/hard; mkfifo from/fifo
rsync -aHX from/ to/; echo more >>from/big; rm from/sub/x
rsync -aHX --delete --no-whole-file from/ to/
cmp from/big to/big; find to -printf '%p %y %m %n\n' | sort
