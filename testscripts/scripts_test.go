// Package testscripts holds the end-to-end tests of the tools, one subject to
// a .txtar file. Package ixlab/test/testenv describes their commands.
package testscripts

import (
	"testing"

	"ixlab/test/testenv"
)

func TestScripts(t *testing.T) { testenv.RunScripts(t, ".") }
