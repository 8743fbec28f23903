package explain

import (
	"fmt"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/object"
)

// Notice says why a process is about to rise, to one that will not be shown its output.
func (rep *Reporter) Notice(r object.Rise) string {
	return fmt.Sprintf("%s %s %s (%s)", safetext.Quote(r.Process.Program), r.How, rep.Display(r.FromObject), rep.names.Format(r.To))
}
