// Package network tests host names, servers and loopback with real programs. A
// script that needs a resolver runs under mocknet, which has no way out.
package network

import (
	"testing"

	"ixlab/test/testenv"
)

func TestScripts(t *testing.T) { testenv.RunScripts(t, ".") }
