package shell_test

import (
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
)

// grammar is the part of sh from which scripts are made. «name» stands for one
// of that rule's choices. The first choice of each leads soonest to an end.
var grammar = map[string][]string{
	"list": {"«andor»", "«andor»", "«andor»«;»«list»", "«andor»«;»«list»", "«document»«list»", "{ «list»; } & wait«;»«list»"},
	";":    {"; ", ";", "\n", "\n\n", " # a comment's ) \\\n", "; echo $?\n"},
	"andor": {
		"«pipeline»", "«pipeline»", "«pipeline»", "«pipeline» && «andor»", "«pipeline» || «andor»", "«pipeline»&&\n«andor»",
	},
	"pipeline": {"«command»", "«command»", "«command»", "«command»", "! «command»", "«command» | «filter»"},
	"filter":   {"cat", "sed 's/^/:/'", "while read «-r»l; do show \"$l\"; done", "{ read a b; show \"$a\" \"$b\"; cat; }", "(cat; «simple»)"},
	"-r":       {"", "-r "},
	"command":  {"«simple»", "«simple»", "«simple»", "«compound»", "«compound»", "«compound» «redirect»", "«simple» «redirect»"},
	"redirect": {">>log", ">> log 2>&1", "3>&1", "</dev/null", ">/dev/null", "3>>log >&3", "<missing", "4<&-"},
	"compound": {
		"{ «list»«;»}", "( «list» )", "(«simple»)", "if «list»; then «list»«;»fi", "if «andor»\nthen «list»; elif «andor»; then «list»; else «list»; fi",
		"for «name» in «words»«;»do «list»; «jump»; done", "for «name» do «list»; done", "while «andor»; do «list»; break; done",
		"until «andor»; do «list»; break; done", "case «word» in «pattern») «list»;; («pattern»|«pattern») «list»\n;; *) «list»«;»esac",
		"case «word» in\n«pattern») ;;\nesac", "g() { «leaf»; }", "g() («leaf»)", "( trap 'echo bye $?' EXIT; «list» )",
		"( «list»; exit «digit» )", "BEGIN «list»; END", "IF «andor»; then «list»; FI",
	},
	"top":    {"«list»", "«list»", "«list»", "( set -«option»; «list» )"},
	"option": {"e", "e", "u", "f", "C"},
	"jump":   {":", "break", "continue", "«simple» || break", "«simple» && continue"},
	"leaf":   {"echo g \"$@\"", "show \"$x\" $#; return «digit»", "x=«text»; false; echo g"},
	"simple": {
		"show «words»", "show «words»", "show «words»", "show «words»", "say «words»", "also say also «word»", "true", "false", "«name»=«word»",
		"«name»=«word» «name»=«word»", "v=«word» printenv v", "unset «name»", "set -- «words»", "[ $# = 0 ] || shift", "g «words»",
		"[ \"«expansion»\" = «text» ]", "test -n \"«expansion»\"", "[ «digit» -lt $((«sum»)) ]", "eval 'show \"$x\"' «text»", "eval «evaluated»",
		"export «name»=\"«quoted»\"", "IFS=«ifs»", "printf '%s|%3s|%.1s\\n' «words»", "command -v «known»", "getopts ab:c o «flags»; show \"$o\" $OPTIND",
		"echo «text» $?", ": «words»",
	},
	"evaluated": {"false", "'x=$y; (exit 3)'", "\"g «text»\"", "''", "'say a\nsay b'"},
	"known":     {"elif", "if", "do", "!", "cd", "g", "missing", "{"},
	"flags":     {"-a", "-ac -b x", "-bx y", "-- -a", "x", ""},
	"ifs":       {"' '", ":", "' :'", "''", "a"},
	"document": {
		"cat <<E\n«body»\nE\n", "cat <<'E'\n«body»\nE\n", "cat <<-E | «filter»\n\t«body»\n\tE\n", "cat <<$E\n«body»\n$E\n", "cat <<\"E\"F\n«body»\nEF\n",
		"cat <<\\E; cat <<F\n«body»\nE\n«body»\nF\n", "cat <<E | (\n«body»\nE\ncat)\n", "x=$(cat <<E\n«body»\nE\n)\n",
	},
	"body":  {"text", "«quoted»", "«quoted» \"«quoted»' #", "«body»\n«body»", "${x}E", "", "a\\\\"},
	"words": {"«word»", "«word»", "«word» «words»"},
	"word":  {"«part»", "«part»", "«part»«word»"},
	"part": {
		"«text»", "«text»", "«expansion»", "«expansion»", "\"«quoted»\"", "\"«quoted»\"", "'«text» $x\\'", "''", "\\«escaped»", "\"$@\"", "$*", "f*", "a#", "é",
	},
	"escaped": {" ", "$", "\\", "'", "\"", "*", "a", ";", "#", "("},
	"quoted":  {"«text»", "«expansion»", "«expansion»", "«quoted»«quoted»", " «quoted» ", "\\«escaped»", "*", "$*", "'«text»'"},
	"expansion": {
		"$«name»", "${«parameter»}", "$«special»", "${#«parameter»}", "${«parameter»«default»«word»}", "${«name»«assign»«word»}", "${«parameter»«trim»«pattern»}",
		"$((«sum»))", "$(( «sum» ))", "$( «list»«;»)", "$(echo «text»)", "`show «text» \\$x \"$y\"`", "`echo \\`echo «text»\\` # c`", "$((echo «text») )",
	},
	"parameter": {"«name»", "«name»", "«name»", "1", "2", "#"},
	"special":   {"#", "1", "2"},
	"default":   {"-", ":-", "+", ":+"},
	"assign":    {"=", ":="},
	"trim":      {"#", "##", "%", "%%"},
	"pattern":   {"«text»", "*", "?", "«text»*", "*«text»", "[a-c]*", "[!a]", "\"$x\"", "$y", "\\*", "'a'?", "«digit»"},
	"sum": {
		"«digit»", "n", "$n", "${#x}", "«sum»«operator»«sum»", "«sum» «operator» «sum»", "(«sum»)", "- «sum»", "!«sum»", "~«sum»", "(«sum» ? «sum» : «sum»)",
		"(n «update» «sum»)", "«sum»/3", "«sum»%4", "(«digit»<<«digit»)", "010", "0x1f", "«sum» $op «sum»", "$(echo «digit»)",
	},
	"operator": {"+", "-", "*", "<", ">=", "==", "!=", "&", "|", "^", "&&", "||"},
	"update":   {"=", "+=", "-=", "&="},
	"name":     {"x", "y", "z"},
	"digit":    {"1", "0", "2", "3"},
	"text":     {"a", "b", "ab", "abc", "1", "a:b", "c/d", "-", "if", "done", "x=1"},
}

const prelude = `show() { printf '<%s>' "$@"; echo; }; g() { echo g0; }
alias say='show said' also='command ' BEGIN='{' END='}' IF=if FI=fi
x='a b' y='*b' n=2 op=+; set -- ab '' 'c  d'; : >f1 >f2 >log
`

var ruleName = regexp.MustCompile(`«[^»]*»`)

// generate returns the script that belongs to a seed.
func generate(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var fuel int
	var expand func(string) string
	expand = func(text string) string {
		return ruleName.ReplaceAllStringFunc(text, func(name string) string {
			choices := grammar[strings.Trim(name, "«»")]
			if fuel--; fuel < 0 && ruleName.MatchString(strings.Join(choices, "")) {
				choices = choices[:1]
			}
			return expand(choices[random.IntN(len(choices))])
		})
	}
	script := prelude
	for i := range 4 {
		fuel = 40
		commands := expand("«top»")
		// A backslash-newline may fall anywhere, even inside a token.
		for n := random.IntN(6) - 3; n > 0; n-- {
			if at := random.IntN(len(commands)); commands[at] < 0x80 {
				commands = commands[:at] + "\\\n" + commands[at:]
			}
		}
		script += commands + "\necho \"" + strconv.Itoa(i) + ": $?\"\n"
	}
	return script + `show "$x" "$y" "$z" "$n" "$@"; cat log` + "\n"
}
