package pack

import (
	"archive/tar"
	"bytes"

	"ixlab/pkg/label"
)

// An encoder makes the headers of members. Most need nothing in their extended
// header but a marking, so it encodes that header once for each marking.
type encoder struct {
	names    *label.Names
	extended map[marking][]byte
	encoded  bytes.Buffer
}

func newEncoder(names *label.Names) *encoder {
	return &encoder{names: names, extended: map[marking][]byte{}}
}

// encode returns h as archive/tar writes it. That is good until the next call.
func (enc *encoder) encode(h *tar.Header) ([]byte, error) {
	enc.encoded.Reset()
	err := tar.NewWriter(&enc.encoded).WriteHeader(h)
	return enc.encoded.Bytes(), err
}

// encodeMarked is encode with an extended header that has the marking.
func (enc *encoder) encodeMarked(h tar.Header, m marking) ([]byte, error) {
	h.Format, h.PAXRecords = tar.FormatPAX, map[string]string{markingKey: m.spell(enc.names)}
	return enc.encode(&h)
}

// appendHeaders appends all that precedes the contents of m.
func (enc *encoder) appendHeaders(b []byte, m *member) ([]byte, error) {
	if enc.extended[m.marking] == nil {
		if len(enc.extended) >= mostSpellings {
			clear(enc.extended)
		}
		both, err := enc.encodeMarked(tar.Header{Name: "marking"}, m.marking)
		if err != nil {
			return b, err
		}
		enc.extended[m.marking] = bytes.Clone(both[:len(both)-blockSize])
	}
	m.header.Format = tar.FormatUSTAR
	if plain, err := enc.encode(&m.header); err == nil {
		return append(append(b, enc.extended[m.marking]...), plain...), nil
	}
	both, err := enc.encodeMarked(m.header, m.marking) // as for a long name, or a very large file
	return append(b, both...), err
}

// padding returns the zeros that follow contents of that size.
func padding(size int64) []byte { return zeroBlock[:-size&(blockSize-1)] }
