// Package guards tests that a program cannot get round the monitor, and that
// the monitor's own mishaps leak nothing.
//
// The program is testdata/probe. A route of it carries a marker from a process
// that reads the file "secret" to one that does not. Each is run twice: with no
// label the marker must arrive, and with one it must reach no lower place. To
// add a route, add an entry to its family in the probe. To run one:
//
//	go test ./test/guards -v -run 'Routes/root/memory/mprotect'
//
// With -short, the races and loads are a tenth of their size.
package guards
