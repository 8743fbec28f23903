package kernel

import "testing"

func TestTagIsNoPartOfAnAddress(t *testing.T) {
	const addr = 0x00ff_7654_3210_f000
	for _, tag := range []uint64{0, 0x01, 0x7e, 0xff} {
		if got := Untagged(tag<<56 | addr); got != addr {
			t.Errorf("with tag %#x: %#x", tag, got)
		}
	}
}
