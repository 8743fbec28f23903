package main

import (
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/wire"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

var builtIn *label.Names

// labelSteps are IX's new calls. A label is given by its names and then its
// fixity, unless that is loose: "secret,frozen".
var labelSteps = map[string]step{
	"label": func([]string) (string, error) {
		l, _, err := ix.Status()
		return spell(l), err
	},
	// privileges gives capabilities and licenses: "n/nx", or "/" for none.
	"privileges": func([]string) (string, error) {
		l, _, err := ix.Status()
		return strings.ReplaceAll(l.Caps.String()+"/"+l.Lics.String(), "-", ""), err
	},
	"ceiling": func([]string) (string, error) {
		_, ceiling, err := ix.Getplab()
		return builtIn.Format(ceiling), err
	},
	"setlabel": func(args []string) (string, error) {
		want := parse(args[0])
		return setplab(func(l *label.Full) { l.Label, l.Fix = want.Label, want.Fix })
	},
	"setprivileges": func(args []string) (string, error) {
		want := parse(args[0] + " " + args[1] + " 0")
		return setplab(func(l *label.Full) { l.Caps, l.Lics = want.Caps, want.Lics })
	},
	"setceiling": func(args []string) (string, error) { return "", ix.Setplab(nil, new(parse(args[0]).Label)) },
	"getflab": func(args []string) (string, error) {
		l, err := ix.Getflab(args[0])
		return spell(l), err
	},
	"fgetflab": func([]string) (string, error) {
		l, err := ix.Fgetflab(current)
		return spell(l), err
	},
	"setflab":   func(args []string) (string, error) { return "", ix.Setflab(args[0], parse(args[1])) },
	"fsetflab":  func(args []string) (string, error) { return "", ix.Fsetflab(current, parse(args[0])) },
	"downgrade": func(args []string) (string, error) { return "", ix.Downgrade(args[0], parse(args[1])) },
	// downgradefrom:OLD:NEW is setlab's request, worked out when the current descriptor was labelled OLD.
	"downgradefrom": func(args []string) (string, error) {
		_, err := wire.Call(wire.Request{Op: wire.Setflab, FD: current, Old: new(parse(args[0])), Label: new(parse(args[1])), Downgrade: true})
		return "", err
	},
	"labmount": func([]string) (string, error) {
		l, err := ix.Labmount(current)
		return builtIn.Format(l), err
	},
	"nochk": func(args []string) (string, error) {
		was, err := ix.Nochk(current, args[0] == "true")
		return strconv.FormatBool(was), err
	},
	// safe gives the current descriptor's safe bits, and unsafe asks to clear them as well.
	"safe":   func([]string) (string, error) { return safeBits(nil) },
	"unsafe": func([]string) (string, error) { return safeBits([]int{current}) },
	"pex":    func([]string) (string, error) { return "", ix.Pex(current, true) },
	"unpex":  func([]string) (string, error) { return "", ix.Pex(current, false) },
	"notify": func([]string) (string, error) { return "", ix.NotifyLabelChange(signals) },
}

func parse(s string) label.Full {
	l, err := builtIn.Parse(s)
	if err != nil {
		fail("%v", err)
	}
	return l
}

func spell(l label.Full) string {
	fixity := map[label.Fixity]string{label.Frozen: ",frozen", label.Rigid: ",rigid", label.Const: ",constant"}
	return builtIn.Format(l.Label) + fixity[l.Fix]
}

func setplab(change func(*label.Full)) (string, error) {
	l, _, err := ix.Status()
	if err != nil {
		return "", err
	}
	change(&l)
	return "", ix.Setplab(&l, nil)
}

func safeBits(reset []int) (string, error) {
	read, write, err := ix.Unsafe(reset, reset)
	bits := []byte("--")
	if slices.Contains(read, current) {
		bits[0] = 'r'
	}
	if slices.Contains(write, current) {
		bits[1] = 'w'
	}
	return string(bits), err
}
