// Package testenv runs end-to-end tests against the real, static binaries, as
// root and as an ordinary user, each in directories of its own.
//
// # Go tests
//
//	func TestCopy(t *testing.T) {
//		testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
//			e.Need("cp")
//			e.WriteFile("in", "text")
//			e.Run("setlab", "secret", "in")
//			e.Run("labsh", "-c", "cp in out")
//			e.WantLabel("secret", "out")
//		})
//	}
//
// EachUser makes the subtests "root" and "user". Started by root, "user" runs
// a copy of the test binary as uid 65534, so the test's code before EachUser
// runs a second time, in a directory that holds copies of testdata and *.txtar.
//
// An Env has a work directory and, beside it, its own HOME, TMPDIR and
// IXLAB_STATE. PATH is the tools, the helper programs and the system's
// directories. Nothing else of the caller's environment is passed on.
// Env.UseNodeTools adds Node 24, pnpm, yarn and the coding agents.
//
// # Helper programs
//
// A directory with a main.go is built, static, and put on PATH under its own
// name if it is below the testdata of the package being tested, below this
// package's testdata, or below a directory named example or examples. This
// package supplies rawio, which moves data with the system call of your choice.
//
// # Scripts
//
// RunScripts runs *.txtar in the language of
// github.com/rogpeppe/go-internal/testscript. To run some of them, as both
// users or as one:
//
//	go test ./testscripts -run 'Scripts//flow_'
//	go test ./testscripts -run 'Scripts/user/flow_pipe$' -v -testwork
//
// Programs are run with exec. The condition [root] is true for uid 0, $UID is
// the user's number, and $BIN is the directory of the tools. These commands
// are added:
//
//	need PROGRAM...
//		Skip the script unless the programs are installed.
//	exits STATUS PROGRAM [ARG...]
//		Like exec, but require that status. Death by signal N is 128+N.
//	[!] haslabel LABEL FILE...
//		Require each file to have LABEL, as getlab sees it outside a session.
//		Fixity and privileges are compared if LABEL has any.
//	sink tcp|http|udp|unix|unixgram NAME [GREETING]
//		Start a server that records what arrives. $NAME is its address on
//		127.0.0.1, or its path, and $NAME_PORT its port. A tcp or unix sink
//		sends GREETING to each client; an http sink answers 200 with it.
//	received [-count] NAME
//		Wait for all that was sent so far, and put it on stdout, ready for
//		"stdout" or "cmp stdout". The clients must have closed. With -count,
//		print how many connections or datagrams came.
//	stopsessions
//		Stop the script's named sessions when it ends, even if it fails.
//	waitfor FILE [REGEXP]
//		Wait until FILE exists and, if REGEXP is given, matches it.
//
// # What is skipped
//
// A test is skipped if it needs a program that is missing, or runs labsh on a
// kernel that cannot supervise. That is found by a probe which shares no code
// with labsh, so a fault in labsh cannot pass for it. With CI=true in the
// environment the test fails instead.
package testenv
