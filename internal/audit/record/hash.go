package record

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
)

// Hash is a link of the chain. The zero Hash comes before the first record.
type Hash [sha256.Size]byte

const (
	hashKey = `,"hash":"`
	// trailer is the length of what follows the hashed part of a line, less the newline.
	trailer = len(hashKey) + 2*sha256.Size + len(`"}`)
)

var errHash = errors.New("a hash is 64 hexadecimal digits")

// ParseHash reverses Hash.String.
func ParseHash(s string) (h Hash, err error) {
	if len(s) != 2*len(h) {
		return h, errHash
	}
	if _, err := hex.Decode(h[:], []byte(s)); err != nil {
		return h, errHash
	}
	return h, nil
}

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hash) UnmarshalText(b []byte) (err error) {
	*h, err = ParseHash(string(b))
	return err
}

// Chain computes links without allocating. Its zero value is ready to use.
type Chain struct {
	digest  hash.Hash
	scratch Hash
}

// link is SHA-256 of the previous hash's 32 bytes, then the line up to its hash field.
func (c *Chain) link(prev Hash, body []byte) Hash {
	if c.digest == nil {
		c.digest = sha256.New()
	}
	c.scratch = prev
	c.digest.Reset()
	c.digest.Write(c.scratch[:])
	c.digest.Write(body)
	c.digest.Sum(c.scratch[:0])
	return c.scratch
}

// Follows reports whether line, without its newline, is byte for byte a record
// that was written after the one whose hash is prev.
func (c *Chain) Follows(prev Hash, line []byte) bool {
	if len(line) < trailer {
		return false
	}
	body := line[:len(line)-trailer]
	var want [trailer]byte
	return string(appendTrailer(want[:0], c.link(prev, body))) == string(line[len(body):])
}

func appendTrailer(b []byte, h Hash) []byte {
	b = append(b, hashKey...)
	b = hex.AppendEncode(b, h[:])
	return append(b, `"}`...)
}
