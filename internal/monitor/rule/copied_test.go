package rule

import (
	"testing"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func TestCopiedLabel(t *testing.T) {
	pii, secret := testenv.Label("pii"), testenv.Label("secret")
	for name, c := range map[string]struct {
		process          label.Label
		now, given, want label.Full
	}{
		"raises":               {given: label.Full{Label: pii}, want: label.Full{Label: pii}},
		"adds the caller's":    {process: secret, given: label.Full{Label: pii, Fix: label.Frozen}, want: label.Full{Label: pii.Join(secret)}},
		"freezes":              {given: label.Full{Label: pii, Fix: label.Frozen}, want: label.Full{Label: pii, Fix: label.Frozen}},
		"does not lower, thaw": {now: label.Full{Label: pii, Fix: label.Frozen}, want: label.Full{Label: pii, Fix: label.Frozen}},
		"gives no privilege":   {given: label.Full{Label: label.Yes, Caps: label.NoChk}},
	} {
		if got := CopiedLabel(c.process, c.now, c.given); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
