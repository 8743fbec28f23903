package shell

import (
	"strconv"
	"strings"
)

func (sh *shell) getopts(args []string) int {
	if len(args) < 2 {
		return sh.misuse("getopts: usage: getopts LETTERS NAME [ARGUMENT ...]")
	}
	spec, silent := strings.CutPrefix(args[0], ":")
	name, words := args[1], args[2:]
	if len(words) == 0 {
		words = sh.Params
	}
	index, _ := strconv.Atoi(sh.get("OPTIND"))
	// The words may have changed since the last call.
	index, offset := min(max(index, 1), len(words)+1), 1
	if index <= len(words) && sh.OptOffset < len(words[index-1]) {
		offset = max(sh.OptOffset, 1)
	}
	finish := func(letter string, argument *string, status int) int {
		sh.mustSet("OPTIND", strconv.Itoa(index))
		if sh.OptOffset = offset; argument != nil {
			sh.mustSet("OPTARG", *argument)
		} else {
			delete(sh.Vars, "OPTARG")
		}
		if err := sh.setVar(name, letter); err != nil {
			return sh.misuse("getopts: %v", err)
		}
		return status
	}
	if index > len(words) || offset >= len(words[index-1]) || words[index-1][0] != '-' || words[index-1] == "--" {
		if offset = 0; index <= len(words) && words[index-1] == "--" {
			index++
		}
		return finish("?", nil, 1)
	}
	letter, rest := words[index-1][offset:offset+1], words[index-1][offset+1:]
	wantsArgument := letter != ":" && strings.Contains(spec, letter+":")
	if offset++; rest == "" || wantsArgument {
		index, offset = index+1, 0
	}
	problem, mark := "illegal option", "?"
	switch {
	case letter == ":" || !strings.Contains(spec, letter):
	case !wantsArgument:
		return finish(letter, nil, 0)
	case rest != "":
		return finish(letter, &rest, 0)
	case index <= len(words):
		index++
		return finish(letter, &words[index-2], 0)
	default:
		problem, mark = "option requires an argument", ":"
	}
	if silent {
		return finish(mark, &letter, 0)
	}
	if sh.get("OPTERR") != "0" {
		sh.warn("%s -- %s", problem, letter)
	}
	return finish("?", nil, 0)
}
