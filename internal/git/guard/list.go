package guard

// The list of what is safe in a git directory.

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"ixlab/internal/inspect"
)

// A place is a path in a git directory.
type place struct {
	dir    string // the git directory
	common string // the one that has its objects, refs and settings
	name   string // the path from dir; "." for dir itself
}

// locate finds the git directory that a path is in.
func (g *Guard) locate(path string) (at place, ok bool) {
	for dir := path; dir != "/" && at.dir == ""; dir = filepath.Dir(dir) {
		if g.found[dir] != nil {
			at.dir = dir
		}
	}
	if at.dir == "" {
		before, _, named := strings.Cut(path+"/", "/.git/")
		if !g.Checked || !named || !g.inRoots(before) {
			return at, false
		}
		at.dir = before + "/.git"
	}
	parts := strings.Split(path[len(at.dir):], "/")[1:]
	for len(parts) > 1 && (parts[0] == "worktrees" || parts[0] == "modules") {
		end := 2
		// A submodule's name may have slashes. It ends where git's own names begin.
		for parts[0] == "modules" && end < len(parts)-1 && !directory.MatchString(parts[end]) && !slices.Contains(unsafeDirectories, parts[end]) {
			end++
		}
		at.dir, parts = filepath.Join(at.dir, filepath.Join(parts[:end]...)), parts[end:]
	}
	at.common, at.name = commonOf(at.dir), filepath.Clean(filepath.Join(parts...))
	return at, true
}

// commonOf returns the common directory of a git directory. A session cannot make a commondir that says otherwise.
func commonOf(dir string) string {
	if parent := filepath.Dir(dir); filepath.Base(parent) == "worktrees" && exists(filepath.Dir(parent)+"/objects") {
		return filepath.Dir(parent)
	}
	return dir
}

// A pattern is a regular expression for a whole text. It is compiled when it is first used, so that labsh starts no slower.
type pattern func() *regexp.Regexp

func whole(expression string) pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:` + expression + `)$`) })
}

func (p pattern) MatchString(text string) bool { return p().MatchString(text) }

const quarantine = `objects/(?:tmp_objdir-[\w-]+|incoming-\w+)` // where a push's objects wait

const subtreeCache = `subtree-cache(?:/\d+(?:/notree)?)?` // git subtree empties its own directory there before it reads any

var (
	directory = whole(`objects(?:/(?:[0-9a-f]{2}|pack|info|info/commit-graphs))?|` + quarantine + `(?:/\w+)?|(?:logs|logs/refs|refs)|(?:logs/)?refs/.+|` +
		`hooks|info|branches|modules|worktrees|rebase-merge|rebase-apply|sequencer|rr-cache(?:/[0-9a-f]+)?|lfs(?:/.+)?|NOTES_MERGE_WORKTREE|` + subtreeCache)
	unsafeDirectories = []string{"remotes", "reftable", "common"}

	// Git knows a repository by a HEAD with objects or commondir beside it.
	head       = whole(`(?:logs/)?(?:refs/remotes/[^/]+/)?HEAD`)
	besideHead = whole(`(?:logs/)?refs/remotes/[^/]+/(?:objects|commondir)(?:/.*)?`)
	replacing  = whole(`(?:logs/)?refs/replace(?:/.*)?`)
	linkProbe  = whole(`t\w{6}|_git2_\w+`) // by which git init finds out whether there can be links
)

// isOdd reports whether a name is refused, whatever else it matches.
func isOdd(name string) bool {
	return replacing.MatchString(name) || besideHead.MatchString(name) || slices.Contains(strings.Split(name, "/"), ".git") ||
		strings.Contains("/"+name, "/HEAD/") || filepath.Base(name) == "HEAD" && !head.MatchString(name)
}

func (at place) isDirectory() bool {
	inSubmodules := strings.Contains(at.dir, "/modules/") && !strings.Contains(at.name, "/") && !slices.Contains(unsafeDirectories, at.name) && !at.kind().listed
	return (directory.MatchString(at.name) || inSubmodules) && !isOdd(at.name) && filepath.Base(at.name) != "HEAD"
}

// A kind is how the files with some names are treated.
type kind struct {
	handling inspect.Handling
	review   func(*change) (inspect.Verdict, error)
	listed   bool
	kept     bool // it cannot be removed from the repository in which the session began
	shared   bool // it is no part of the state of one work tree
}

var (
	plain     = kind{handling: inspect.Plain, listed: true}
	transient = kind{handling: inspect.Transient, listed: true}
)

func reviewed(review func(*change) (inspect.Verdict, error)) kind {
	return kind{handling: inspect.Reviewed, review: review, listed: true}
}

func kept(k kind) kind   { k.kept = true; return k }
func shared(k kind) kind { k.shared = true; return k }

func lines(expression string) kind {
	p := whole(expression)
	return reviewed(byLine(func(_ *change, line string) (string, bool) { return line, p.MatchString(line) }))
}

type row struct {
	names pattern
	kind  kind
}

const (
	digits    = `(?:[0-9a-f]{38}|[0-9a-f]{62})`
	packName  = `objects/pack/(?:\.tmp-\d+-)?pack-[0-9a-f]{2}` + digits // git reads a pack under any name
	operation = `(?:rebase-merge|rebase-apply|sequencer)/`
)

// list is searched from the top.
var list []row

func init() { // the reviews refer to the list
	list = []row{
		{whole(`.*\.lock`), transient},
		{whole(`objects/[0-9a-f]{2}/` + digits), shared(reviewed((*change).looseObject))},
		{whole(`objects/(?:[0-9a-f]{2}/|pack/|info/|info/commit-graphs/)?(?:tmp|packs|bitmap|pack_git2)_\w+|` + quarantine + `/.+|info/refs_\w+`), transient},
		{whole(packName + `\.(?:pack|idx)`), shared(reviewed((*change).pack))},
		{whole(packName + `\.(?:keep|promisor|mtimes)|objects/info/packs|info/refs|gc\.pid|gc\.log|lfs/.+`), shared(plain)},
		// Git believes these caches, and does as well without them.
		{whole(packName + `\.(?:rev|bitmap)|objects/pack/multi-pack-index[^/]*|objects/info/commit-graph(?:s/[^/]+)?`), shared(reviewed((*change).discard))},

		{whole(`HEAD`), kept(reviewed((*change).ref))},
		{whole(`refs/(?:stash|[^/]+/.+)`), shared(reviewed((*change).ref))},
		{whole(`packed-refs`), shared(reviewed((*change).packedRefs))},
		{whole(`logs/(?:HEAD|refs/.+)`), shared(reviewed(byLine((*change).logLine)))},
		{whole(`shallow`), shared(lines(`[0-9a-f]+`))},
		{whole(`index`), reviewed((*change).index)},
		{whole(`index\.stash\.\d+|sharedindex_\w+|shallow_\w+|\.merge_file_\w+|t\w{6}|_git2_\w+`), transient},
		{whole(`sharedindex\.[0-9a-f]+`), reviewed((*change).sharedIndex)},

		{whole(`config|config\.worktree`), shared(kept(reviewed((*change).config)))},
		{whole(`info/(?:exclude|attributes|sparse-checkout)`), shared(kept(reviewed((*change).patterns)))},
		{whole(`\.`), kept(reviewed((*change).pointer))},
		{whole(`commondir`), kept(reviewed((*change).commonDir))},
		{whole(`gitdir`), kept(reviewed((*change).backPointer))},
		{whole(`hooks/[\w-]+\.sample|description`), shared(plain)},

		// Messages, and what other tools note.
		{whole(`(?:COMMIT|TAG|NOTES)_EDITMSG|(?:MERGE|SQUASH)_MSG|MERGE_MODE|EDIT_DESCRIPTION|BISECT_(?:LOG|RUN|ANCESTORS_OK|FIRST_PARENT)|locked|` +
			`ADD_EDIT\.patch|addp-hunk-edit\.diff|opencode|lint-staged_unstaged\.patch|info/lefthook\.checksum`), plain},

		{whole(subtreeCache + `/(?:[0-9a-f]+|latest_old|latest_new)`), plain},

		// The state of an operation that is not finished.
		{whole(`(?:ORIG|FETCH|MERGE|CHERRY_PICK|REVERT|REBASE|BISECT)_HEAD|AUTO_MERGE|MERGE_AUTOSTASH|BISECT_EXPECTED_REV|` +
			operation + `(?:onto|orig-head|autostash|stopped-sha|amend|squash-onto|head|abort-safety|original-commit|rewritten(?:-list|-pending)?)`),
			reviewed(byLine((*change).commitLine))},
		{whole(operation + `(?:git-rebase-todo|todo|done)`), reviewed(byLine((*change).todoLine))},
		{whole(`BISECT_START|` + operation + `(?:head-name|update-refs|refs-to-delete)`), reviewed(byLine((*change).nameLine))},
		{whole(operation + `author-script`), lines(`GIT_AUTHOR_(?:NAME|EMAIL|DATE)='(?:[^']|'\\[!']')*'`)},
		{whole(`sequencer/opts`), lines(`\[options\]|\t[\w-]+ = [\w=%-]*`)},
		{whole(`BISECT_(?:TERMS|NAMES)|` + operation + `(?:strategy|strategy_opts|gpg_sign_opt|allow_rerere_autoupdate|rerere-autoupdate)`), lines(`[\w =%@"'-]*`)},
		{whole(operation + `(?:git-rebase-todo\.backup|message(?:-squash|-fixup)?|current-fixups|msgnum|end|interactive|quiet|verbose|signoff|dropped|` +
			`(?:no-)?reschedule-failed-exec|(?:drop|keep)_redundant_commits|cdate_is_adate|ignore_date|` +
			`next|last|final-commit|msg|info|threeway|sign|utf8|keep|messageid|scissors|quoted-cr|applying|rebasing|dirtyindex)`), plain},
		// A patch can change a hook, and so can a resolution that rerere has recorded.
		{whole(operation + `(?:\d+|patch|apply-opt)|MERGE_RR|rr-cache/[0-9a-f]+/(?:pre|post|this)image(?:\.\d+)?`), shared(reviewed((*change).private))},
		{whole(`rebase-apply/patch-merge-(?:tmp-)?index|rebased-patches`), transient},
		// What sed -i, perl -i and editors make beside a message or a list of steps.
		{whole(`(?:` + operation + `)?(?:(?:sed|XX)\w{6}|4913|\.[^/]*\.sw[a-z]|[^/]*(?:~|\.bak|\.tmp|\.new))`), transient},
	}
}

func (at place) kind() kind {
	if !isOdd(at.name) {
		for _, r := range list {
			if r.names.MatchString(at.name) {
				return r.kind
			}
		}
	}
	return kind{handling: inspect.Plain}
}
