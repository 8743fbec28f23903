package shell_test

import (
	"fmt"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// listCases returns a command for each way to apply - + = or ? to a list. The list is set from "$@" by prepare.
func listCases(prepare string, names ...string) (cases []string) {
	for _, ifs := range []string{"IFS=", "unset IFS", "IFS=:"} {
		for _, items := range []string{``, `""`, `"" ""`, `"" "" ""`, `"" b`, `a`} {
			for _, name := range names {
				for op := range strings.FieldsSeq(":- :+ := :? - + = ?") {
					for _, use := range []string{`show %s`, `show "%s"`, `show "<%s>"`, `v="%s"; show "$v"`} {
						cases = append(cases, fmt.Sprintf("%s; set -- %s; %s"+use, ifs, items, prepare, "${"+name+op+"W}"))
					}
				}
			}
		}
	}
	return cases
}

// Where bash and dash differ, labsh must do as one of them does. Only bash has arrays.
func TestOperatorsOnLists(t *testing.T) {
	e := testenv.New(t)
	e.Need("bash", "dash")
	run := func(shell string, cases []string) []string {
		script := `show() { printf %s $#; for a; do printf '[%s]' "$a"; done; }` + "\n"
		for _, c := range cases {
			if strings.Contains(c, "=W") || strings.Contains(c, "?W") { // an error ends the shell
				c = "(" + c + ") || printf failed"
			}
			script += c + "; echo\n"
		}
		e.WriteFile("cases", script)
		lines := strings.Split(e.Try(shell, "cases").Stdout, "\n")
		if len(lines) != len(cases)+1 {
			t.Fatalf("%s printed %d lines for %d cases", shell, len(lines)-1, len(cases))
		}
		return lines
	}
	for other, cases := range map[string][]string{"dash": listCases("", "*", "@"), "bash": listCases(`a=("$@"); `, "a[*]", "a[@]")} {
		got, bash, second := run("bare", cases), run("bash", cases), run(other, cases)
		for i, c := range cases {
			if got[i] != bash[i] && got[i] != second[i] {
				t.Errorf("%s printed %q; bash prints %q, and %s %q", c, got[i], bash[i], other, second[i])
			}
		}
	}
}
