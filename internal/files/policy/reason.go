package policy

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/record"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// MaxReason is the most bytes that a reason may have, so that its record is never cut.
const MaxReason = 4096

// CheckReason refuses to lower a label without a reason, if the config table asks for one.
func CheckReason(d *state.Dir, reason string, from, to label.Label) error {
	switch {
	case !check.Lowers(from, to):
	case len(reason) > MaxReason:
		return check.Forbid(fmt.Sprintf("a reason may have %d bytes, and this has %d", MaxReason, len(reason)))
	case d.ReasonRequired() && strings.TrimSpace(reason) == "":
		return check.Forbid("config has reason = required, so lowering a label needs setlab --downgrade --reason TEXT")
	}
	return nil
}

// Release returns the detail for the record of f's downgrade: the reason, and which bytes are released.
func Release(f *state.File, reason string) (string, error) {
	if f.Type() != unix.S_IFREG {
		return record.Release("", reason), nil
	}
	sum := sha256.New()
	contents, err := os.Open("/proc/self/fd/" + strconv.Itoa(f.FD))
	if err == nil {
		defer contents.Close()
		_, err = io.Copy(sum, contents)
	}
	if err != nil {
		return "", fmt.Errorf("its contents cannot be read, for the record of what is released: %w", unwrapPath(err))
	}
	return record.Release(hex.EncodeToString(sum.Sum(nil)), reason), nil
}

func unwrapPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}
