package lineage_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

var dataFlows = []string{"--flows", "data"}

var tables = map[string]string{"pay.csv": "name,pay\nann,%d\nbob,90\n", "bonus.csv": "name,bonus\nann,%d\nbob,5\n", "rent.csv": "site,rent\nleeds,%d\n"}

var realJobs = []job{
	{
		name: "make", needs: []string{"make", "gcc", "ar"}, flags: dataFlows, script: "make -s -j2",
		sources: map[string]string{"rate.h": "#define RATE %d\n", "tax.c": "int tax(void) { return %d; }\n", "fee.c": "int fee(void) { return %d; }\n"},
		files: map[string]string{
			"pay.c":  "#include <stdio.h>\n#include \"rate.h\"\nint tax(void);\nint main(void) { printf(\"%d\\n\", RATE + tax()); }\n",
			"bill.c": "#include <stdio.h>\nint fee(void);\nint main(void) { printf(\"%d\\n\", fee()); }\n",
			"Makefile": "all: pay.out bill.out\npay: pay.o libtax.a\nbill: bill.o fee.o\nlibtax.a: tax.o\n\tar rcD $@ $<\n" +
				"%.out: %\n\t./$< > $@\n",
		},
	},
	{
		name: "sqlite", needs: []string{"sqlite3"}, flags: dataFlows, sources: tables, script: `
sqlite3 staff.db 'pragma journal_mode = wal' '.import --csv pay.csv pay' > /dev/null
sqlite3 staff.db 'select sum(pay) from pay' > before
sqlite3 staff.db '.import --csv bonus.csv bonus'
sqlite3 staff.db '.once joined' 'select name, pay + bonus from pay join bonus using (name)'
sqlite3 sites.db '.import --csv rent.csv rent' '.backup sites.bak'
sqlite3 staff.db "attach 'sites.db' as s" 'select sum(pay) + (select rent from rent) from pay' > costs`,
	},
	{
		name: "pandas", needs: []string{"python3"}, flags: dataFlows, sources: tables, script: "python3 analyse.py",
		files: map[string]string{"analyse.py": `
import pandas as pd
pay = pd.read_csv("pay.csv")
pay.describe().to_csv("pay.summary")
staff = pay.merge(pd.read_csv("bonus.csv", memory_map=True))
staff.to_json("staff.json")
staff.to_pickle("staff.pickle")
rent = pd.read_csv("rent.csv")
rent.to_csv("rent.copy")
pd.Series([staff.pay.sum() + staff.bonus.sum() + rent.rent.sum()]).to_csv("costs")
`},
	},
	{
		name: "tar", needs: []string{"tar", "gzip"}, flags: dataFlows, sources: tables, script: `
pack() { tar --mtime=@0 --owner=0 --group=0 "$@"; }
pack -cf staff.tar pay.csv; cp staff.tar early.tar; pack -rf staff.tar bonus.csv
pack -c rent.csv | gzip -n > sites.tgz
mkdir staff sites; tar -xf staff.tar -C staff; tar -xzf sites.tgz -C sites
pack --sort=name -cf all.tar staff sites`,
	},
}

// pipelines returns generated scripts in which the whole of each input shows in each output.
func pipelines() (jobs []job) {
	sessions := [][]string{dataFlows, {"--flows", "data", "-l", "secret"}, {"--flows", "all"}}
	for seed := range uint64(9) {
		random := rand.New(rand.NewPCG(seed, 27))
		j := job{name: fmt.Sprint("pipelines-", seed), needs: []string{"awk", "gzip"}, flags: sessions[seed%3], sources: map[string]string{}}
		var files []string
		for i := range 5 {
			files = append(files, fmt.Sprint("s", i))
			j.sources[files[i]] = files[i] + " %d\n"
		}
		var script strings.Builder
		for step := range 16 {
			a, b, out := files[random.IntN(len(files))], files[random.IntN(len(files))], fmt.Sprintf("t%02d", step)
			form := forms[random.IntN(len(forms))]
			if old := files[random.IntN(len(files))]; old[0] == 't' && old != a && old != b && random.IntN(2) == 0 {
				out = old
			} else {
				files = append(files, out)
			}
			script.WriteString(strings.NewReplacer("$A", a, "$B", b, "$OUT", out).Replace(form) + "\n")
		}
		j.script = script.String()
		jobs = append(jobs, j)
	}
	return jobs
}

var forms = []string{
	"cp $A $OUT",
	"cat $A >> $OUT",
	"sort $A $B > $OUT",
	"sort < $A | tr a-z A-Z >> $OUT",
	"{ cat $A; cat $B; } | gzip | gzip -d > $OUT",
	"awk 1 $A > tmp; mv tmp $OUT",
	"cat $A | tee -a $OUT | wc -l > /dev/null",
	"(line=$(cat $A); echo \"$line\" > $OUT)",
	"(while read -r line; do echo \"$line\"; done < $A > $OUT)",
	"mkfifo fifo; cat $A > fifo & cat fifo $B > $OUT; wait; rm fifo",
	"cp $A $OUT; sed -i 's/^/ /' $OUT",
}
