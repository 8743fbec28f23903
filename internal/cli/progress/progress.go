// Package progress shows a bar on a terminal while a tool works through a tree.
package progress

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"ixlab/internal/files/walk"
)

// Bar counts files on standard error. A nil *Bar shows nothing. Its methods are
// for one goroutine.
type Bar struct {
	bar   *progressbar.ProgressBar
	total chan int
	done  chan struct{}
}

// New returns a bar, or nil unless standard error is a terminal that can draw one.
// Output to a pipe may come to that terminal at any moment, so then it is nil too.
func New(description string) *Bar {
	if !term.IsTerminal(int(os.Stderr.Fd())) || os.Getenv("TERM") == "dumb" || piped() {
		return nil
	}
	return &Bar{
		total: make(chan int, 1),
		done:  make(chan struct{}),
		bar: progressbar.NewOptions(-1,
			progressbar.OptionSetWriter(os.Stderr),
			progressbar.OptionSetDescription(description),
			progressbar.OptionShowCount(),
			progressbar.OptionSetWidth(30),
			progressbar.OptionSetSpinnerChangeInterval(0), // or it would draw from its own goroutine
			progressbar.OptionThrottle(100*time.Millisecond)),
	}
}

func piped() bool {
	info, err := os.Stdout.Stat()
	return err != nil || info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
}

// SetTotal says how many files there are. Until then the bar only counts.
func (b *Bar) SetTotal(n int) {
	if b != nil {
		b.total <- n
	}
}

// Count finds the total with a walk of its own, beside the real one.
func (b *Bar) Count(w walk.Walker, paths []string) {
	if b == nil {
		return
	}
	go func() {
		n := 0
		for e := range w.Walk(paths) {
			e.Release()
			select {
			case <-b.done:
				return
			default:
				n++
			}
		}
		b.SetTotal(n)
	}()
}

// Add counts n more files as done. Nothing depends on the bar, so failures to
// draw it are ignored.
func (b *Bar) Add(n int) {
	if b == nil {
		return
	}
	select {
	case total := <-b.total:
		b.bar.ChangeMax(total)
	default:
	}
	_ = b.bar.Add(n)
}

// Clear erases the bar to make way for a message. Add draws it again.
func (b *Bar) Clear() {
	if b != nil {
		_ = b.bar.Clear()
	}
}

// Close erases the bar for good.
func (b *Bar) Close() {
	if b != nil {
		close(b.done)
		b.Clear()
	}
}
