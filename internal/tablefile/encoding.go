package tablefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"unicode/utf16"
	"unicode/utf8"
)

// decode turns UTF-16 into UTF-8 and leaves other text as it is. With an error
// it returns the text before the fault.
func decode(data []byte) (string, error) {
	begins := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case begins("\xff\xfe\x00\x00"), begins("\x00\x00\xfe\xff"):
		return "", errors.New("UTF-32 is not supported; save the file as UTF-8 or UTF-16")
	case begins("\xff\xfe"):
		return decodeUTF16(data[2:], binary.LittleEndian)
	case begins("\xfe\xff"):
		return decodeUTF16(data[2:], binary.BigEndian)
	// Without a mark, UTF-16 shows in the zero half of its first character.
	case len(data) >= 2 && data[0] != 0 && data[1] == 0:
		return decodeUTF16(data, binary.LittleEndian)
	case len(data) >= 2 && data[0] == 0 && data[1] != 0:
		return decodeUTF16(data, binary.BigEndian)
	}
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return string(data[:i]), errors.New("holds a NUL byte, so it is not a text file")
	}
	return string(data), nil
}

func decodeUTF16(data []byte, order binary.ByteOrder) (string, error) {
	text := make([]byte, 0, len(data)/2)
	// The shell's >> adds 8-bit lines, which would pass for one line of CJK.
	mixed := bytes.HasSuffix(data, []byte("\n")) && len(data) >= 2 && data[len(data)-2] != 0
	for len(data) >= 2 {
		r := rune(order.Uint16(data))
		data = data[2:]
		switch {
		case r == 0:
			return string(text), errors.New("holds a NUL character, so it is not a text file")
		case utf16.IsSurrogate(r):
			if len(data) < 2 {
				return string(text), errors.New("UTF-16 text ends in the middle of a character")
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data))); r == utf8.RuneError {
				return string(text), errors.New("not valid UTF-16")
			}
			data = data[2:]
		}
		text = utf8.AppendRune(text, r)
	}
	if mixed {
		return string(text), errors.New("8-bit text follows UTF-16 text; save the file in one encoding")
	}
	if len(data) != 0 {
		return string(text), errors.New("UTF-16 text ends in the middle of a character")
	}
	return string(text), nil
}
