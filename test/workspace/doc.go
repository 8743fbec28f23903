// Package workspace tests that real toolchains work under the built-in profile workspace.
//
// Each script of testdata is sourced by bash. Its function warm runs outside a session and fills the
// user's caches from a source of packages, in $SOURCE. That source is then removed, and the function
// job runs in a workspace, twice. It must print "job done" with no word from labsh, and leave the real home as it was.
package workspace
