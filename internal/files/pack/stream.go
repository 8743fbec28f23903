package pack

// Reading members, and knowing whether the stream was whole.

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
)

var errCutShort = errors.New("the pack is cut short")

// A stream is one pack, or several in a row. Its Read gives the contents of the last member that next returned.
type stream struct {
	*tar.Reader
	in    countingReader
	began bool // a member of the pack in hand has been read
	later bool // a whole pack has come before it
}

func newStream(ctx context.Context, in io.Reader) *stream {
	s := &stream{in: countingReader{from: bufio.NewReaderSize(interruptible{ctx, in}, chunk)}}
	s.Reader = tar.NewReader(&s.in)
	return s
}

// next returns the next member, or io.EOF at the proper end. archive/tar takes a stream that
// stops between two members for whole, so next requires the two blocks of zeros that end one.
func (s *stream) next() (*tar.Header, error) {
	for {
		if _, err := io.Copy(io.Discard, s.Reader); err != nil {
			return nil, s.explain(err)
		}
		end := (s.in.count+blockSize-1)/blockSize*blockSize + 2*blockSize
		s.in.nonzero = false
		h, err := s.Next()
		switch {
		case err == nil || errors.Is(err, tar.ErrInsecurePath): // every name is checked later
			s.began = true
			return h, nil
		case !errors.Is(err, io.EOF):
			return nil, s.explain(err)
		case s.in.count == 0:
			return nil, errors.New("standard input is empty, so there is no pack")
		case s.in.count != end || s.in.nonzero:
			return nil, errCutShort
		}
		if err := s.skipPadding(); err != nil {
			return nil, err
		}
		s.in.count, s.began, s.later = 0, false, true
		s.Reader = tar.NewReader(&s.in)
	}
}

// skipPadding passes over the zeros after a pack. It returns io.EOF unless something follows them.
func (s *stream) skipPadding() error {
	for {
		if b, err := s.in.from.ReadByte(); err != nil {
			return err
		} else if b != 0 {
			return s.in.from.UnreadByte()
		}
	}
}

func (s *stream) explain(err error) error {
	foreign := !s.began && (errors.Is(err, tar.ErrHeader) || errors.Is(err, io.ErrUnexpectedEOF) && s.in.count < blockSize)
	switch {
	case foreign && s.later:
		return errors.New("a whole pack is followed by something that is not one, or is cut short")
	case foreign:
		return errors.New("standard input is not a pack, or is cut short; if it is compressed, uncompress it first")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errCutShort
	case errors.Is(err, tar.ErrHeader), errors.Is(err, tar.ErrFieldTooLong):
		return fmt.Errorf("the pack is damaged before byte %d", s.in.count)
	}
	return fmt.Errorf("reading the pack: %w", err)
}

type countingReader struct {
	from    *bufio.Reader
	count   int64
	nonzero bool // some read has begun with other bytes than zeros
}

var zeroBlock [blockSize]byte

func (r *countingReader) Read(b []byte) (int, error) {
	n, err := r.from.Read(b)
	r.count += int64(n)
	r.nonzero = r.nonzero || n > 0 && !bytes.Equal(b[:min(n, blockSize)], zeroBlock[:min(n, blockSize)])
	return n, err
}

// An interruptible reader stops waiting when its context ends. It must not be used after that.
type interruptible struct {
	ctx  context.Context
	from io.Reader
}

func (r interruptible) Read(b []byte) (int, error) {
	type result struct {
		n   int
		err error
	}
	if r.ctx.Err() == nil {
		done := make(chan result, 1)
		go func() {
			n, err := r.from.Read(b)
			done <- result{n, err}
		}()
		select {
		case got := <-done:
			return got.n, got.err
		case <-r.ctx.Done():
		}
	}
	return 0, context.Cause(r.ctx)
}
