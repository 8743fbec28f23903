package state

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/slip"
)

// Config holds the settings of the config table.
type Config struct {
	// Flows is "all" or "data".
	Flows string
	// TrustedExtensions adds that system's relabelling policy to IX's.
	TrustedExtensions bool
	// RelabelScript is the absolute path of a program that can veto a
	// relabelling under that policy, or "".
	RelabelScript  string
	RelabelTimeout time.Duration
}

// Config returns the settings, with defaults for those not given.
func (d *Dir) Config() Config { return d.config }

// ReasonRequired reports whether the config table refuses to lower a label without a reason.
func (d *Dir) ReasonRequired() bool { return d.reasonRequired }

func (d *Dir) parseConfig(t table) error {
	d.config = Config{Flows: "all", RelabelTimeout: 3 * time.Second}
	seen := map[string]int{}
	err := t.each(maxLines, func(line tablefile.Line) error {
		key, value, found := strings.Cut(line.Text, "=")
		key, value = strings.ToLower(strings.TrimSpace(key)), unquoted(value)
		if !found || value == "" {
			return fmt.Errorf("expected SETTING = VALUE, not %.40q", line.Text)
		}
		key = strings.ReplaceAll(key, "_", "-")
		if first, again := seen[key]; again {
			return fmt.Errorf("%s is already set on line %d", key, first)
		}
		seen[key] = line.Number
		return d.set(key, value)
	})
	if err == nil && d.config.RelabelScript != "" && !d.config.TrustedExtensions {
		return tablefile.Errorf(t.path, seen["relabel-script"], "relabel-script would never run without relabel = trusted-extensions")
	}
	return err
}

func (d *Dir) set(key, value string) error {
	c, word := &d.config, strings.ToLower(value)
	switch key {
	case "flows":
		if c.Flows = word; word != "all" && word != "data" {
			return fmt.Errorf("flows is all or data, not %.40q", value)
		}
	case "reason":
		if d.reasonRequired = word == "required"; !d.reasonRequired && word != "optional" {
			return fmt.Errorf("reason is optional or required, not %.40q", value)
		}
	case "relabel":
		if c.TrustedExtensions = word == "trusted-extensions"; !c.TrustedExtensions && word != "ix" {
			return fmt.Errorf("relabel is ix or trusted-extensions, not %.40q", value)
		}
	case "relabel-script":
		written := value
		if !filepath.IsAbs(value) {
			value = d.join(value)
		}
		if absent(value) != nil {
			if err := slip.InPath(written); err != nil {
				return err
			} else if strings.HasPrefix(written, "~") {
				return errors.New("~ is not expanded here; write the script's name in the state directory")
			}
		}
		path, err := tablePath(value)
		if err != nil {
			return err
		}
		// It runs unsupervised, so anywhere else a session could plant code in it.
		if c.RelabelScript = path; !within(path, d.path) {
			return fmt.Errorf("relabel-script must be in the state directory, where no session can change it, and %q is not", path)
		}
	case "relabel-timeout":
		if _, err := strconv.ParseFloat(word, 64); err == nil {
			word += "s"
		}
		limit, err := time.ParseDuration(word)
		if err != nil || limit <= 0 || limit > time.Minute {
			return fmt.Errorf("relabel-timeout is a time such as 3s, up to 60s, not %.40q", value)
		}
		c.RelabelTimeout = limit
	default:
		return fmt.Errorf("unknown setting %.40q; there are flows, reason, relabel, relabel-script and relabel-timeout", key)
	}
	return nil
}

// unquoted trims white space and one pair of double quotes.
func unquoted(s string) string {
	s = strings.TrimSpace(s)
	if len(s) >= 2 && s[0] == '"' && s[len(s)-1] == '"' {
		return s[1 : len(s)-1]
	}
	return s
}
