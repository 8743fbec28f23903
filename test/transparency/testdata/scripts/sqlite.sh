# needs: sqlite3
sqlite3 db 'pragma journal_mode=wal; create table t(n)'
for w in 1 2 3; do
	{ echo '.timeout 60000'; echo 'pragma synchronous=off;'; seq 50 | sed 's/.*/insert into t values(&);/'; } | sqlite3 db &
done
wait
sqlite3 db 'select count(*), sum(n) from t; pragma integrity_check'
