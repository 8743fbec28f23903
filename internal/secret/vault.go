package secret

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// leastTelling is the length from which a value is not expected to occur in other text by chance.
const leastTelling = 8

// A Vault has the keys of one session. It is safe for concurrent use.
type Vault struct {
	mu   sync.Mutex
	keys []Key
}

// Add returns the key by which host is sent value. If standIn is "", the value keeps the one that it has, or gets a new one.
func (v *Vault) Add(name, value, standIn string, host Host) (Key, error) {
	if err := CheckValue(name, value); err != nil {
		return Key{}, err
	}
	if standIn == "" {
		if standIn = v.StandInFor(name, value); standIn == "" {
			standIn = NewStandIn(value)
		}
	}
	key := Key{Name: name, Value: []byte(value), StandIn: []byte(standIn), Host: host}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.keys = append(v.keys, key)
	return key, nil
}

// StandInFor returns the stand-in that a name has for that very value, or "".
func (v *Vault) StandInFor(name, value string) string {
	v.mu.Lock()
	defer v.mu.Unlock()
	if i := slices.IndexFunc(v.keys, func(k Key) bool { return k.Name == name && string(k.Value) == value }); i >= 0 {
		return string(v.keys[i].StandIn)
	}
	return ""
}

// HoldsStandIn reports whether text has the stand-in for any key in it.
func (v *Vault) HoldsStandIn(text string) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.ContainsFunc(v.keys, func(k Key) bool { return strings.Contains(text, string(k.StandIn)) })
}

// IsPlaceholder reports whether a value is a word such as "ollama" or "not-needed", which people give where no key is wanted.
func IsPlaceholder(value string) bool {
	const leastKey = 16
	return len(value) < leastTelling || len(value) < leastKey && !strings.ContainsAny(value, "0123456789")
}

var base64Word = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[A-Za-z0-9+/]{8,}=*`) })

// concealer returns what puts the stand-in in the place of the value: in each of its spellings, and in base64, as in a Basic token.
func (k Key) concealer() func(text string) string {
	if k.Placeholder || len(k.Value) < leastTelling {
		return func(text string) string { return text }
	}
	spellings := Spellings(string(k.Value))
	return func(text string) string {
		for _, spelling := range spellings {
			text = strings.ReplaceAll(text, spelling, string(k.StandIn))
		}
		return base64Word().ReplaceAllStringFunc(text, func(word string) string {
			plain, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(word, "="))
			if err != nil || !bytes.Contains(plain, k.Value) {
				return word
			}
			return base64.StdEncoding.EncodeToString(bytes.ReplaceAll(plain, k.Value, k.StandIn))
		})
	}
}

// Conceal returns env with the stand-in for each key, wherever a variable holds its value.
func Conceal(env []string, keys []Key) []string {
	env = slices.Clone(env)
	keys = slices.SortedStableFunc(slices.Values(keys), func(a, b Key) int { return len(b.Value) - len(a.Value) }) // one may hold another
	var concealers []func(string) string
	for _, key := range keys {
		concealers = append(concealers, key.concealer())
	}
	for i, variable := range env {
		name, text, _ := strings.Cut(variable, "=")
		if own := slices.IndexFunc(keys, func(k Key) bool { return k.Name == name && string(k.Value) == text }); own >= 0 {
			env[i] = name + "=" + string(keys[own].StandIn)
			continue
		}
		for _, conceal := range concealers {
			if concealed := conceal(text); concealed != text {
				text, env[i] = concealed, name+"="+concealed
			}
		}
	}
	return env
}

// CheckArguments refuses a command line that holds a value, since every process can read a command line.
func CheckArguments(args []string, keys []Key) error {
	for _, key := range keys {
		conceal := key.concealer()
		if !IsPlaceholder(string(key.Value)) && slices.ContainsFunc(args, func(arg string) bool { return conceal(arg) != arg }) {
			return fmt.Errorf("the value of %s is on labsh's command line, where the session could read it; write '$%[1]s' in single quotes, for the session to expand", key.Name)
		}
	}
	return nil
}
