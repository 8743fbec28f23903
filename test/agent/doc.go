// Package agent tests the built-in profile agent as its users meet it: stand-in
// agents do a day's work with the real tools, and a script tries every way out.
// The model and the servers are the tests' own, on loopback, and the home
// directory and project are made for each test.
package agent
