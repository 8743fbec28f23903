package broker

// Finding real values in text. Each is overwritten by a stand-in of the same length, so no length or offset changes.

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"ixlab/internal/secret"
)

// A swap is one spelling of a value, and what takes its place.
type swap struct {
	from, to []byte
	public   int // how many of its first bytes are no secret
}

func newSwap(from, to string, public int) swap {
	return swap{[]byte(from), []byte((to + strings.Repeat("x", len(from)))[:len(from)]), public}
}

// A scrubber has the spellings of all the session's values.
type scrubber struct {
	swaps []swap
	sieve *sieve // for the last sieve.swaps of them, or nil
}

// A sieve finds where a spelling may be by looking at a few bytes in every stride, so that
// a body costs the same however many spellings there are. No spelling is short enough to fall between two looks.
type sieve struct {
	swaps, stride, longest int
	seen                   [1 << 16]bool // by hash: the groups of bytes within a stride of a spelling's start
}

const groupSize = 4

func hashGroup(text []byte) uint16 {
	return uint16(binary.LittleEndian.Uint32(text) * 2654435761 >> 16)
}

// newSieve takes swaps with the longest first. It returns nil if any is too short.
func newSieve(swaps []swap) *sieve {
	const mostStride = 64
	if len(swaps) == 0 || len(swaps[len(swaps)-1].from) < 2*groupSize {
		return nil
	}
	s := &sieve{swaps: len(swaps), longest: len(swaps[0].from), stride: min(len(swaps[len(swaps)-1].from)-groupSize+1, mostStride)}
	for _, w := range swaps {
		for i := range s.stride {
			s.seen[hashGroup(w.from[i:])] = true
		}
	}
	return s
}

func newScrubber(keys []secret.Key) (s scrubber) {
	add := func(from, to string, public int) {
		if !slices.ContainsFunc(s.swaps, func(w swap) bool { return string(w.from) == from }) {
			s.swaps = append(s.swaps, newSwap(from, to, public))
		}
	}
	for _, key := range keys {
		if key.Placeholder {
			continue
		}
		value, standIn := string(key.Value), string(key.StandIn)
		public := len(secret.KnownPrefix(value))
		for _, spelling := range secret.Spellings(value) {
			add(spelling, standIn, public)
		}
		// A Basic token holds the value in base64, at any of three offsets.
		const leastTelling = 8
		for offset := range 3 {
			for _, encoding := range [...]*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
				if inner := innerBase64(encoding, value, offset); len(inner) >= leastTelling {
					add(inner, innerBase64(encoding, standIn, offset), public*4/3)
				}
			}
		}
	}
	// A value that holds another must be found first.
	slices.SortStableFunc(s.swaps, func(a, b swap) int { return len(b.from) - len(a.from) })
	s.sieve = newSieve(s.swaps)
	return s
}

// innerBase64 returns the characters that depend on text alone, when it is encoded after offset other bytes.
func innerBase64(encoding *base64.Encoding, text string, offset int) string {
	encoded := encoding.EncodeToString(append(make([]byte, offset), text...))
	return encoded[min((offset*8+5)/6, len(encoded)):max((offset+len(text))*8/6, min((offset*8+5)/6, len(encoded)))]
}

func (s scrubber) with(first []swap) scrubber {
	if first == nil {
		return s
	}
	return scrubber{slices.Concat(first, s.swaps), s.sieve}
}

// clean overwrites each value in text.
func (s scrubber) clean(text []byte) {
	if s.sieve == nil {
		overwrite(text, s.swaps)
		return
	}
	sieve, first := s.sieve, len(s.swaps)-s.sieve.swaps
	overwrite(text, s.swaps[:first])
	for i := 0; i+groupSize <= len(text); i += sieve.stride {
		if !sieve.seen[hashGroup(text[i:])] {
			continue
		}
		near := text[max(0, i-sieve.stride):min(len(text), i+sieve.longest)]
		if slices.ContainsFunc(s.swaps[first:], func(w swap) bool { return bytes.Contains(near, w.from) }) {
			overwrite(text, s.swaps[first:]) // all of it, since near may end within a value that holds another
			return
		}
	}
}

func overwrite(text []byte, swaps []swap) {
	for _, w := range swaps {
		for rest := text; ; {
			i := bytes.Index(rest, w.from)
			if i < 0 {
				break
			}
			rest = rest[i+copy(rest[i:], w.to):]
		}
	}
}

// guessed is set once a piece of a response has ended in more of a value than chance explains.
// That a piece is held back would tell a program which has its guesses echoed that it is right so far.
// So from then on the last word of every piece is held back, whatever it is.
var guessed atomic.Bool

// undecided returns how many of the last bytes of clean text must wait for more, since they may begin a value.
func (s scrubber) undecided(text []byte) (held int) {
	const beyondChance = 5
	longest := 0
	for _, w := range s.swaps {
		longest = max(longest, len(w.from))
		for tail := text[max(0, len(text)-len(w.from)+1):]; ; tail = tail[1:] {
			i := bytes.IndexByte(tail, w.from[0])
			if i < 0 {
				break
			}
			if tail = tail[i:]; bytes.HasPrefix(w.from, tail) {
				held = max(held, len(tail))
				if len(tail)-w.public >= beyondChance {
					guessed.Store(true)
				}
				break
			}
		}
	}
	if guessed.Load() {
		tail := text[max(0, len(text)-longest):]
		held = max(held, len(tail)-1-bytes.LastIndexAny(tail, " \t\r\n\"'<>,;{}[]\x00"))
	}
	return held
}

// header takes the values out of a response's headers. A name cannot be mended, and may have changed its case.
func (s scrubber) header(h http.Header) {
	for name, values := range h {
		lower := []byte(strings.ToLower(name))
		if slices.ContainsFunc(s.swaps, func(w swap) bool { return len(w.from) <= len(lower) && bytes.Contains(lower, bytes.ToLower(w.from)) }) {
			delete(h, name)
			continue
		}
		for i, value := range values {
			text := []byte(value)
			s.clean(text)
			values[i] = string(text)
		}
	}
}
