package withhold

// A Line is what the readers of one open file get in place of its stream.
type Line struct {
	stage stage
	rest  string // what has not been read
}

type stage uint8

const (
	flowing stage = iota // nothing has been withheld
	telling              // the line has been chosen
	ended                // the line has been read, and so has the end after it
)

// Begun reports whether the text has been chosen.
func (l *Line) Begun() bool { return l.stage != flowing }

// Begin chooses the text.
func (l *Line) Begin(text string) { l.stage, l.rest = telling, text }

// Rest returns the part of the text that has not been read.
func (l *Line) Rest() []byte { return []byte(l.rest) }

// Take notes a read of n bytes. It reports true for the first read that meets the
// end, after which the stream is to be discarded. That must not be done sooner,
// because what lies in the stream keeps it ready for poll.
func (l *Line) Take(n int) (metEnd bool) {
	metEnd = l.stage == telling && l.rest == ""
	if metEnd {
		l.stage = ended
	}
	l.rest = l.rest[n:]
	return metEnd
}

// A Notice says why a tool's output is withheld. The tool's children share it.
type Notice struct {
	Text string
	told map[*Line]bool
}

// Due reports whether the line has yet to be written to the open file whose Line is given.
func (n *Notice) Due(file *Line) bool { return !n.told[file] }

// Told notes that it has been.
func (n *Notice) Told(file *Line) {
	if n.told == nil {
		n.told = map[*Line]bool{}
	}
	n.told[file] = true
}
