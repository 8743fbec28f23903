package toolchain

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/tablefile/links"
)

// A base is a directory that a variable can move.
type base struct {
	variable string
	usual    string // begins with ~ or with another base's $VARIABLE
}

var bases = []base{
	{"XDG_CACHE_HOME", "~/.cache"}, {"XDG_CONFIG_HOME", "~/.config"}, {"XDG_DATA_HOME", "~/.local/share"},
	{"GOPATH", "~/go"}, {"GOMODCACHE", "$GOPATH/pkg/mod"}, {"GOCACHE", "$XDG_CACHE_HOME/go-build"},
	{"CARGO_HOME", "~/.cargo"}, {"RUSTUP_HOME", "~/.rustup"},
	{"npm_config_cache", "~/.npm"}, {"YARN_CACHE_FOLDER", "$XDG_CACHE_HOME/yarn"}, {"PNPM_HOME", "$XDG_DATA_HOME/pnpm"},
	{"COREPACK_HOME", "$XDG_CACHE_HOME/node/corepack"}, {"NVM_DIR", "~/.nvm"}, {"VOLTA_HOME", "~/.volta"},
	{"PIP_CACHE_DIR", "$XDG_CACHE_HOME/pip"}, {"UV_CACHE_DIR", "$XDG_CACHE_HOME/uv"}, {"PYENV_ROOT", "~/.pyenv"},
	{"PRE_COMMIT_HOME", "$XDG_CACHE_HOME/pre-commit"}, {"GRADLE_USER_HOME", "~/.gradle"}, {"ASDF_DATA_DIR", "~/.asdf"},
}

// installed are the variables that name a whole toolchain, wherever it is.
var installed = []string{"GOROOT", "JAVA_HOME", "VIRTUAL_ENV"}

// managed are where version managers keep toolchains, which the programs on PATH only start.
var managed = []string{
	"$RUSTUP_HOME", "$PYENV_ROOT", "$NVM_DIR/versions", "$VOLTA_HOME", "$ASDF_DATA_DIR", "~/.tool-versions", "~/.rbenv", "~/.nodenv",
	"~/.sdkman/candidates", "~/sdk", "$XDG_DATA_HOME/mise/installs", "$XDG_DATA_HOME/fnm", "$XDG_DATA_HOME/uv/python",
	"$XDG_DATA_HOME/uv/tools", "$XDG_DATA_HOME/pipx/venvs", "$XDG_DATA_HOME/pipx/shared", "~/.local/pipx/venvs", "~/.local/pipx/shared",
}

// settings name mirrors, without which the caches are of no use. One that seems to hold a credential is left out.
var settings = []string{
	"$XDG_CONFIG_HOME/go/env", "$CARGO_HOME/config", "$CARGO_HOME/config.toml", "$XDG_CONFIG_HOME/pip/pip.conf", "~/.pip/pip.conf",
	"$XDG_CONFIG_HOME/uv/uv.toml", "$XDG_CONFIG_HOME/mise/config.toml", "~/.m2/settings.xml",
}

// caches have packages and what was built from them, and neither logins nor logs.
var caches = []string{
	"$GOMODCACHE", "$GOPATH/pkg/sumdb", "$GOCACHE",
	"$CARGO_HOME/registry", "$CARGO_HOME/git",
	"$npm_config_cache/_cacache", "$npm_config_cache/_npx", "$XDG_CACHE_HOME/node-gyp", "$COREPACK_HOME",
	"$PNPM_HOME/store", "$XDG_CACHE_HOME/pnpm", "$YARN_CACHE_FOLDER", "~/.yarn/berry/cache", "~/.yarn/berry/metadata",
	"$PIP_CACHE_DIR", "$UV_CACHE_DIR", "$PRE_COMMIT_HOME",
	"~/.m2/repository", "~/.m2/wrapper", "$GRADLE_USER_HOME/caches", "$GRADLE_USER_HOME/wrapper", "$GRADLE_USER_HOME/jdks",
}

// expand spells out the ~ or the variable with which a path begins.
func (u User) expand(path string) string {
	first, rest, _ := strings.Cut(path, "/")
	if first == "~" {
		return filepath.Join(u.Home, rest)
	}
	b := bases[slices.IndexFunc(bases, func(b base) bool { return "$"+b.variable == first })]
	return filepath.Join(cmp.Or(u.moved(b.variable), u.expand(b.usual)), rest)
}

// moved returns the directory that a variable names, or "". A directory of XDG's outside the
// home does not count: every program writes there, and only the private home can take that.
func (u User) moved(variable string) string {
	dir, _, _ := strings.Cut(u.Getenv(variable), string(os.PathListSeparator))
	if !filepath.IsAbs(dir) || strings.HasPrefix(variable, "XDG_") && !strings.HasPrefix(dir, u.Home+"/") {
		return ""
	}
	return filepath.Clean(dir)
}

func (u User) expandAll(paths []string) (whole []string) {
	for _, path := range paths {
		whole = append(whole, u.expand(path))
	}
	return whole
}

// Caches returns the package caches.
func (u User) Caches() []string { return u.expandAll(caches) }

// Strays returns the files in the caches that are the user's own work. Pre-commit keeps
// a log there, and a patch of what was unstaged at each commit in any project.
func (u User) Strays() (paths []string) {
	dir := links.Follow(u.expand("$PRE_COMMIT_HOME")).Target
	entries, _ := os.ReadDir(dir) // it need not exist
	for _, entry := range entries {
		if name := entry.Name(); entry.Type().IsRegular() && name != "db.db" && name != "README" && name != ".lock" {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths
}

// Installed returns the toolchains that PATH does not lead to, and the settings that are safe to show.
func (u User) Installed() []string {
	found := u.expandAll(managed)
	for _, variable := range installed {
		if dir := u.moved(variable); dir != "" && dir != u.Home {
			found = append(found, dir)
		}
	}
	for _, file := range u.expandAll(settings) {
		if lacksCredentials(file) {
			found = append(found, file)
		}
	}
	return found
}

// lacksCredentials reports whether a file of settings can be read, and nothing in it seems to be a credential.
func lacksCredentials(file string) bool {
	text, err := os.ReadFile(file)
	return err == nil && !regexp.MustCompile(`(?i)token|pass|secret|auth|key|<server>|://[^/\s]*@`).Match(text)
}

// Variables returns, as NAME=VALUE, those by which programs find all this.
func (u User) Variables() (set []string) {
	names := slices.Clone(installed)
	for _, b := range bases {
		names = append(names, b.variable)
	}
	for _, name := range names {
		if u.moved(name) != "" {
			set = append(set, name+"="+u.Getenv(name))
		}
	}
	return set
}

// CacheVariables returns, as NAME=VALUE, those that keep a package manager to the user's
// cache though no hard link can be made from there to the project.
func (u User) CacheVariables(project string) []string {
	store := u.expand("$PNPM_HOME/store")
	set := []string{"UV_LINK_MODE=copy", "pnpm_config_store_dir=" + store}
	if exists(project+"/pnpm-lock.yaml") || exists(project+"/pnpm-workspace.yaml") { // pnpm 10 reads this one, and npm warns of it
		set = append(set, "npm_config_store_dir="+store)
	}
	return set
}
