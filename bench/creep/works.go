package main

// A work has one labelled input. Its prepare script is given the secret as $1.
type work struct{ name, input, prepare, commands string }

// steady keeps the clock out of results, and npm off the network.
var steady = []string{
	"LC_ALL=C", "npm_config_offline=true", "npm_config_update_notifier=false", "npm_config_audit=false",
	"GIT_AUTHOR_NAME=dev", "GIT_AUTHOR_EMAIL=dev@example.com", "GIT_AUTHOR_DATE=2020-01-01T00:00:00Z",
	"GIT_COMMITTER_NAME=dev", "GIT_COMMITTER_EMAIL=dev@example.com", "GIT_COMMITTER_DATE=2020-01-01T00:00:00Z",
}

var works = []work{
	{"make, with one labelled source", "key.c", `
		echo "int key(void) { return $1; }" >key.c
		for i in 1 2 3 4 5 6 7 8; do echo "int part$i(void) { return $i; }" >part$i.c; done
		echo 'int key(void); int main(void) { return key(); }' >main.c
		printf 'app: $(patsubst %%.c,%%.o,$(sort $(wildcard *.c)))\n\tcc -o $@ $^\n' >Makefile`,
		`make`},
	{"a scripted analysis", "pay.csv", `
		printf 'ann,sales,%s\nbob,sales,50000\ncy,stores,41000\n' "$1" >pay.csv
		printf 'sales,12\nstores,30\n' >teams.csv
		printf 'import csv\ndef total(name): return sum(int(row[-1]) for row in csv.reader(open(name)))\n' >sums.py`,
		`mkdir out
		sort -t, -k3 -o out/sorted.csv pay.csv
		python3 -c 'import sums; print(sums.total("pay.csv"))' >out/pay.txt
		python3 -c 'import sums; print(sums.total("teams.csv"))' >out/staff.txt
		sort -r teams.csv >out/teams.csv
		echo 'Staff by team' >out/title.txt
		cat out/title.txt out/staff.txt >public.txt
		cat out/title.txt out/pay.txt >report.txt
		cp -r out backup`},
	{"npm install and start", "key.txt", `
		echo "$1" >key.txt
		for name in one two; do
			mkdir package
			echo "{\"name\": \"$name\", \"version\": \"1.0.0\"}" >package/package.json
			echo 'module.exports = s => s.trim()' >package/index.js
			tar --mtime @0 -czf $name.tgz package; rm -r package
		done
		echo '{"name": "app", "version": "1.0.0", "scripts": {"start": "node app.js"}, "dependencies": {"one": "file:one.tgz"}}' >package.json
		echo 'const fs = require("fs"), key = require("one")(fs.readFileSync("key.txt", "utf8"))
			fs.writeFileSync("session.json", JSON.stringify({key})); console.log("started with", key)' >app.js`,
		`npm install; npm start; npm install ./two.tgz`},
	{"git, with the labelled file committed", "key.txt", `
		echo "$1" >key.txt
		for i in 1 2 3 4; do echo "page $i" >page$i.txt; done
		git init -q -b main --template=`,
		`git add .; git commit -m first
		echo more >>page1.txt; git commit -am second
		git switch -c topic; echo new >page5.txt; git add page5.txt; git commit -m third
		git switch main; git merge topic`},
}
