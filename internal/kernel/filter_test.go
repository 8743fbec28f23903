package kernel

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"golang.org/x/sys/unix"
)

// evaluate runs a filter on one call, as the kernel would.
func evaluate(t *testing.T, filter []unix.SockFilter, arch uint32, number int, args *[6]uint64) Action {
	t.Helper()
	data := binary.LittleEndian.AppendUint32(nil, uint32(number))
	data = append(binary.LittleEndian.AppendUint32(data, arch), make([]byte, 8)...)
	data = append(data, Bytes(args)...)
	var a uint32
	for pc := 0; ; pc++ {
		op, taken := filter[pc], false
		switch op.Code {
		case unix.BPF_RET | unix.BPF_K:
			return Action(op.K)
		case unix.BPF_LD | unix.BPF_W | unix.BPF_ABS:
			a = binary.LittleEndian.Uint32(data[op.K:])
		case unix.BPF_ALU | unix.BPF_AND | unix.BPF_K:
			a &= op.K
		case unix.BPF_JMP | unix.BPF_JA:
			pc += int(op.K)
		case unix.BPF_JMP | unix.BPF_JEQ:
			taken = a == op.K
		case unix.BPF_JMP | unix.BPF_JGE:
			taken = a >= op.K
		default:
			t.Fatalf("unknown instruction %#x", op.Code)
		}
		if taken {
			pc += int(op.Jt)
		} else {
			pc += int(op.Jf)
		}
	}
}

func TestFilterDoesWhatItsRulesSay(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const numbers, x32 = 600, 0x40000000
	for range 20 {
		var rules []Rule
		byNumber := map[int]Rule{}
		for _, number := range random.Perm(numbers)[:random.IntN(numbers)] {
			r := Rule{Number: number, Action: []Action{Allow, Trap, Fail(unix.EPERM)}[random.IntN(3)]}
			if random.IntN(8) == 0 {
				r.If = &Test{Arg: random.IntN(6), Mask: 3, Values: []uint32{random.Uint32N(4), 1}, Not: random.IntN(2) == 0}
				if random.IntN(2) == 0 {
					r.If = &Test{Arg: random.IntN(6), Mask: 3, Values: []uint32{2}, Not: random.IntN(2) == 0, Or: r.If}
					r.If.High, r.If.Spares = random.IntN(2) == 0, random.IntN(2) == 0
				}
			}
			rules, byNumber[number] = append(rules, r), r
		}
		filter := Assemble(rules)
		for number := range numbers + 2 {
			var args [6]uint64
			for i := range args {
				args[i] = random.Uint64()
			}
			want := Fail(unix.ENOSYS)
			if r, ok := byNumber[number]; ok {
				if want = r.Action; r.If != nil && !r.If.Holds(&args) {
					want = Allow
				}
			}
			if got := evaluate(t, filter, AuditArch, number, &args); got != want {
				t.Fatalf("call %d: got %#x, want %#x", number, got, want)
			}
			if evaluate(t, filter, unix.AUDIT_ARCH_I386, number, &args) != Fail(unix.ENOSYS) ||
				evaluate(t, filter, AuditArch, number|x32, &args) != Fail(unix.ENOSYS) {
				t.Fatalf("call %d gets through from a foreign ABI", number)
			}
		}
	}
}
