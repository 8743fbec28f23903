// Package drafts tests pending files and drafts, with the real git, npm and shell tools.
package drafts

import (
	"testing"

	"ixlab/test/testenv"
)

func TestScripts(t *testing.T) { testenv.RunScripts(t, "testdata") }
