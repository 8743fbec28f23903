// Package secrets tests --secret, --request and masked files with real programs. Each
// script runs under apinet, which has the servers and no way out.
package secrets

import (
	"testing"

	"ixlab/test/testenv"
)

func TestScripts(t *testing.T) { testenv.RunScripts(t, ".") }
