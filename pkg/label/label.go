// Package label implements the security labels of IX: a lattice of 480-bit
// sets, the special values YES and NO, fixity, privileges, and three spellings
// (v10 text, names and SELinux MLS). It does no I/O.
package label

// Bits is the width of a lattice value.
const Bits = 480

// kind tells lattice values from the special labels. Its order is that of
// flagLetters.
type kind uint8

const (
	lattice kind = iota
	yes
	no
	undefined
)

// A Label is a lattice value, Yes, No or Undefined. Labels are comparable with
// ==, and the zero value is Bottom.
//
// == is identity, not the order: No == No, although No.Leq(No) is false.
type Label struct {
	bits [8]uint64 // from the left; all zero unless kind is lattice
	kind kind
}

const ones = ^uint64(0)

var (
	// Bottom is dominated by every lattice value.
	Bottom = Label{}
	// Top dominates every lattice value.
	Top = Label{bits: [8]uint64{ones, ones, ones, ones, ones, ones, ones, 0xffffffff << 32}}
	// Yes dominates, and is dominated by, every label.
	Yes = Label{kind: yes}
	// No compares with nothing but Yes, not even with itself.
	No = Label{kind: no}
	// Undefined is what the v10 flag U spells. It compares as No does, and no
	// check gives it to a file or a process.
	Undefined = Label{kind: undefined}
)

// IsLattice reports whether a is a set of bits and not a special label.
func (a Label) IsLattice() bool { return a.kind == lattice }

// Leq reports whether a is dominated by b. Yes makes the relation
// intransitive: Top.Leq(Yes) and Yes.Leq(Bottom).
func (a Label) Leq(b Label) bool {
	if a.kind != lattice || b.kind != lattice {
		return a.kind == yes || b.kind == yes
	}
	var extra uint64
	for i := range a.bits {
		extra |= a.bits[i] &^ b.bits[i]
	}
	return extra == 0
}

// Join returns the least label that dominates a and b. Joining with Yes
// changes nothing, and joining with No gives No.
func (a Label) Join(b Label) Label {
	if a.kind != lattice || b.kind != lattice {
		return combineSpecial(a, b)
	}
	for i := range a.bits {
		a.bits[i] |= b.bits[i]
	}
	return a
}

// Meet returns the greatest label that a and b both dominate. It treats Yes
// and No as Join does.
func (a Label) Meet(b Label) Label {
	if a.kind != lattice || b.kind != lattice {
		return combineSpecial(a, b)
	}
	for i := range a.bits {
		a.bits[i] &= b.bits[i]
	}
	return a
}

func combineSpecial(a, b Label) Label {
	switch {
	case a.kind == yes && b.kind != undefined:
		return b
	case b.kind == yes && a.kind != undefined:
		return a
	}
	return No
}

// Minus returns a without the bits of b. A special label has no bits, so if
// either is special the result is a.
func (a Label) Minus(b Label) Label {
	for i := range a.bits {
		a.bits[i] &^= b.bits[i]
	}
	return a
}

func (a *Label) bit(i int) bool { return a.bits[i/64]>>(63-i%64)&1 != 0 }

// setBits sets the bits from first up to, but not including, end.
func (a *Label) setBits(first, end int) {
	for i := first; i < end; i++ {
		a.bits[i/64] |= 1 << (63 - i%64)
	}
}

// firstBit returns the position of the leftmost set bit, or Bits.
func (a *Label) firstBit() int {
	i := 0
	for i < Bits && !a.bit(i) {
		i++
	}
	return i
}
