package profile

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"ixlab/internal/home/setting"
	"ixlab/internal/state"
	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Each NAME.profile is the built-in profile NAME.
//
//go:embed *.profile
var builtIn embed.FS

const (
	builtInSuffix = ".profile"
	builtInPrefix = "built-in " // begins the origin of each of their lines
)

// Load reads a profile and those that it includes. A file of the user's takes
// the place of the built-in profile of its name, and can include that.
func Load(name string, names *label.Names) (*Profile, error) {
	site, err := Here(os.Getenv("HOME"))
	if err != nil {
		return nil, err
	}
	site.Home = cmp.Or(site.Home, "/") // Rules refuses ~ if the session has no home either
	l := loader{Profile: &Profile{Named: true}, names: names, site: site}
	return l.Profile, l.load(name)
}

type loader struct {
	*Profile
	names *label.Names
	site  Site
	open  []string // being read, outermost first
}

func isName(name string) bool {
	return name != "" && name[0] != '.' && !strings.ContainsAny(name, "/\x00")
}

func (l *loader) load(name string) error {
	if !isName(name) {
		return fmt.Errorf("%.80q is not a profile's name: a profile is the file profiles/NAME in the state directory", name)
	}
	file, lines, err := read(name)
	again := slices.Contains(l.open, name)
	text, notBuiltIn := builtIn.ReadFile(name + builtInSuffix)
	switch missing := errors.Is(err, errMissing); {
	case notBuiltIn == nil && !slices.Contains(l.open, builtInPrefix+name) && (missing || again):
		file, name = "the built-in profile "+name, builtInPrefix+name
		lines, err = tablefile.Parse(file, text)
	case missing && notBuiltIn != nil:
		return fmt.Errorf("there is no profile %.80q: %s does not exist; the profiles are %s", name, file, strings.Join(Names(), ", "))
	case again || missing:
		return fmt.Errorf("the profile %s includes itself, by way of %s", name, strings.Join(l.open, ", "))
	}
	if err != nil {
		return err
	} else if len(lines) == 0 && len(l.open) == 0 {
		return tablefile.Errorf(file, 0, "it has no lines, and would restrict nothing")
	}
	l.open = append(l.open, name)
	defer func() { l.open = l.open[:len(l.open)-1] }()
	seen := map[string]int{}
	for _, line := range lines {
		once, err := l.line(line.Text, fmt.Sprintf("%s:%d", name, line.Number))
		if first := seen[once]; err == nil && once != "" && first != 0 {
			err = fmt.Errorf("%s is already set on line %d", once, first)
		}
		if _, located := errors.AsType[*tablefile.Error](err); located {
			return err
		} else if err != nil {
			return &tablefile.Error{Path: file, Line: line.Number, Err: err}
		}
		seen[once] = line.Number
	}
	return nil
}

// isOptionName tells what stands before the = of an option from the start of a path.
func isOptionName(key string) bool { return !strings.ContainsAny(key, " \t\"/.~") }

// line reads one, and returns what a file may set only once, if it sets such a thing.
func (l *loader) line(text, origin string) (once string, err error) {
	key, value, found := strings.Cut(text, "=")
	if key = strings.TrimSpace(key); found && isOptionName(key) {
		return l.option(strings.ReplaceAll(strings.ToLower(key), "_", "-"), strings.TrimSpace(value), origin)
	}
	if err := slip.InQuotes(text, func(word string) bool { return exists(l.site.Start + "/" + word) }); err != nil {
		return "", err
	}
	path, rest, err := tablefile.Cut(text)
	floor, isFloor := strings.CutPrefix(rest, "label=")
	switch {
	case err != nil:
		return "", err
	case rest == "masked":
		return "", l.mask(Mask{Pattern: path, Origin: origin})
	case isFloor || rest == "" && strings.HasPrefix(path, "!"):
		return "", l.floor(Floor{path, floor, origin}, isFloor)
	case rest == "" || path == "":
		return "", fmt.Errorf("expected PATH RIGHTS or OPTION = VALUE, not %.40q", text)
	}
	line := Line{Path: path, Origin: origin}
	if line.Rights, err = check.ParseRights(rest); err != nil {
		if len(strings.Fields(rest)) > 1 {
			err = fmt.Errorf("%w; a path with a space in it goes between double quotes, and a comment begins with #", err)
		}
		return "", cmp.Or(slip.InPattern(path, l.site.Home, l.site.Start), err)
	}
	l.Lines = append(l.Lines, line)
	return tidy(path), l.vet(line)
}

// vet reports a fault in a line's path. The built-in lines are many and have none, so a start does not pay for them twice.
func (l *loader) vet(line Line) (err error) {
	if !IsBuiltIn(line.Origin) {
		_, err = l.site.targets(line)
	}
	return err
}

// floor reads a line of the paths table: one with a label, or an exception.
func (l *loader) floor(f Floor, labelled bool) error {
	p, err := slip.Parse(f.Pattern, l.site.Home, l.site.Start)
	switch {
	case err != nil:
	case labelled && p.Negated:
		err = errors.New("a line that begins with ! takes no label: it cancels the earlier lines that match")
	case labelled:
		_, err = l.names.ParseLattice(f.Label)
	case !slices.ContainsFunc(l.Floors, func(earlier Floor) bool { return earlier.Label != "" }):
		l.doubt(f.Origin, "! cancels only earlier lines with label=, and there is none; for an exception to a rule, give the path its rights")
	}
	l.Floors = append(l.Floors, f)
	return err
}

func (l *loader) option(name, text, origin string) (once string, err error) {
	var words []string
	for rest := text; rest != "" && err == nil; {
		words = append(words, "")
		words[len(words)-1], rest, err = tablefile.Cut(rest)
	}
	i := slices.IndexFunc(options, func(o option) bool { return o.name == name })
	switch {
	case err != nil:
		return "", err
	case words == nil || slices.Contains(words, ""):
		return "", fmt.Errorf("%.40s has no value", name)
	case name == "version" && text != Version:
		return "", fmt.Errorf("this labsh reads profiles of version %s, not %.40q", Version, text)
	case name == "version":
		return name, nil
	case name == "include":
		for _, included := range words {
			err = cmp.Or(err, l.load(included))
		}
		return "", err
	case name == "obeyed":
		return "", l.obeyed(words, origin)
	case name == "write" || name == "read-only" || name == "hide":
		return "", fmt.Errorf("%s is a flag; in a profile the line is PATH rwx, PATH rx or PATH -", name)
	case i < 0:
		known := []string{"version", "include", "obeyed"}
		for _, o := range options {
			known = append(known, o.name)
		}
		return "", fmt.Errorf("unknown option %.40q; there are %s", name, strings.Join(known, ", "))
	case name == "command":
		once = name
		delete(l.Options, name)
	case name == "scratch" && words[0] == "-":
		words = words[1:]
		delete(l.Options, name)
	case name == "request":
		words = requestWords(words)
	case !options[i].list:
		once, words = name, []string{strings.Join(words, " ")}
	}
	if err := l.checkList(name, words); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	for _, word := range words {
		if name == "env" {
			l.doubtValue(word, origin)
		}
		if word, err = l.value(options[i], word); err != nil {
			return "", fmt.Errorf("%s: %w", name, err)
		}
		l.Set(name, word, origin)
	}
	return once, nil
}

// value checks one, and returns its usual spelling.
func (l *loader) value(o option, word string) (_ string, err error) {
	switch {
	case o.choices != nil:
		choice := strings.ToLower(word)
		if choice = cmp.Or(map[string]string{"true": "yes", "on": "yes", "false": "no", "off": "no"}[choice], choice); slices.Contains(o.choices, choice) {
			return choice, nil
		}
		err = fmt.Errorf("it is %s, not %.40q", strings.Join(o.choices, " or "), word)
	case o.label:
		_, err = l.names.ParseLattice(word)
	case o.name == "listen":
		_, err = state.ParseListen(word, l.names)
	case o.name == "allow" && agents[strings.Split(word, "=")[0]] == "" && !strings.HasPrefix(word, "./") && !strings.HasPrefix(word, "../"):
		_, err = state.ParseAllow(word, l.names)
	case o.name == "secret" || o.name == "request":
		err = checkSecrecy(o.name, word)
	case o.name == "not-in":
		err = l.site.checkDirectory(word)
	case o.name == "agent" && strings.Contains(word, "/"):
		err = fmt.Errorf("%.40q is a path; give the program's name alone", word)
	case o.name == "model":
		err = checkModel(word)
	case o.name == "login":
		_, err = parseLogin(word)
	case o.name == "force":
		_, err = setting.Parse(word)
	case o.name == "moves":
		err = checkMove(word)
	case o.name == "keep", o.name == "see" && !isSet(word):
		err = l.site.checkShown(word)
	case o.name == "license":
		_, err = label.ParsePriv(word)
	case o.name == "scratch" && strings.ContainsAny(word, "=*"):
		err = fmt.Errorf("%.40q is not a variable's name", word)
	case o.name == "env" || o.name == "scratch":
		err = checkVariable(word)
	}
	return word, err
}

var variableWord = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*(\*$|=|$)`) })

func checkVariable(word string) error {
	if !variableWord().MatchString(word) {
		return fmt.Errorf("%.40q is not NAME, PREFIX* or NAME=VALUE", word)
	}
	return nil
}
