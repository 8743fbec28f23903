package broker

// Taking the values out of a response, while it streams.

import (
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
)

// askReadable has a request ask only for a response that the broker can read.
func askReadable(h http.Header) {
	h.Del("Sec-WebSocket-Extensions")
	// A part of a compressed body cannot be read without what comes before it.
	if strings.Contains(h.Get("Accept-Encoding"), "gzip") && h["Range"] == nil {
		h.Set("Accept-Encoding", "gzip")
	} else {
		h.Set("Accept-Encoding", "identity")
	}
}

// response arranges for the values to be taken out of all of r. The program gets the body uncompressed.
func (s scrubber) response(r *http.Response) error {
	r.Header.Del("Alt-Svc") // which would send the program to another port, or to UDP
	s.header(r.Header)
	s.header(r.Trailer)
	if r.StatusCode == http.StatusSwitchingProtocols {
		conn, ok := r.Body.(io.ReadWriteCloser)
		if !ok || r.Header["Sec-Websocket-Extensions"] != nil {
			return fault("it switched to a protocol that the broker cannot read")
		}
		r.Status, r.Body = "", &webSocket{ReadWriteCloser: conn, scrubber: s}
		return nil
	}
	if r.Body == http.NoBody || r.Request.Method == http.MethodHead {
		return nil
	}
	if len(r.Trailer) > 0 { // HTTP/1.1 has trailers only after a body in chunks
		r.Header.Del("Content-Length")
	}
	var body io.Reader = r.Body
	encodings := strings.FieldsFunc(strings.ToLower(strings.Join(r.Header["Content-Encoding"], ",")), func(r rune) bool { return r == ',' || r == ' ' })
	for _, encoding := range slices.Backward(encodings) {
		switch from := body; encoding {
		case "identity":
			continue
		case "gzip", "x-gzip":
			body = &lateReader{open: func() (io.Reader, error) { return gzip.NewReader(from) }}
		case "deflate":
			body = &lateReader{open: func() (io.Reader, error) { return zlib.NewReader(from) }}
		default:
			return fault("its response is compressed in a way that was not asked for, and that the broker cannot read")
		}
		r.Header.Del("Content-Encoding")
		r.Header.Del("Content-Length")
		r.ContentLength = -1
	}
	r.Body = &scrubbedBody{scrubber: s, from: body, Closer: r.Body}
	return nil
}

// A lateReader opens its source at the first read, so that the headers need not wait for the body.
type lateReader struct {
	open func() (io.Reader, error)
	from io.Reader
}

func (l *lateReader) Read(b []byte) (int, error) {
	if l.from == nil {
		from, err := l.open()
		if err != nil {
			return 0, err
		}
		l.from = from
	}
	return l.from.Read(b)
}

// A scrubbedBody passes on at once all that it reads, but for an end that may be the start of a value.
type scrubbedBody struct {
	scrubber
	io.Closer
	from io.Reader
	held []byte
}

// Read needs room for more than the longest spelling of a value, which a buffer of the pool has.
func (s *scrubbedBody) Read(b []byte) (int, error) {
	if len(b) <= len(s.held) {
		return 0, io.ErrShortBuffer
	}
	size := copy(b, s.held)
	n, err := s.from.Read(b[size:])
	text := b[:size+n]
	s.clean(text)
	ready := len(text)
	if !errors.Is(err, io.EOF) {
		ready -= s.undecided(text)
	}
	s.held = append(s.held[:0], text[ready:]...)
	return ready, err
}

// A scrubbedWriter also sees the headers of an interim response, such as 103.
type scrubbedWriter struct {
	http.ResponseWriter
	scrubber
}

func (w scrubbedWriter) WriteHeader(status int) {
	if status < http.StatusOK {
		w.header(w.Header())
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w scrubbedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
