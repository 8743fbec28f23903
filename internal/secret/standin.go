package secret

import (
	"crypto/rand"
	"crypto/sha3"
	"encoding/base32"
	"strings"
)

// prefixes are the beginnings by which programs tell what kind of key they have. None is a secret.
var prefixes = [...]string{
	"sk-", "sk-ant-", "sk-ant-api03-", "sk-ant-admin01-", "sk-ant-oat01-", "sk-ant-ort01-", "sk-proj-", "sk-svcacct-", "sk-admin-", "sk-or-v1-",
	"sk_", "sk_live_", "sk_test_", "pk_live_", "pk_test_", "rk_live_", "rk_test_", "whsec_",
	"ghp_", "gho_", "ghu_", "ghs_", "ghr_", "github_pat_", "glpat-", "npm_", "pypi-", "hf_", "gsk_", "xai-", "pplx-", "r8_",
	"xoxb-", "xoxp-", "xapp-", "AIza", "AKIA", "ASIA", "SG.", "re_", "dop_v1_", "hvs.", "lin_api_", "shpat_",
}

// KnownPrefix returns the beginning of value that a stand-in keeps.
func KnownPrefix(value string) (longest string) {
	const leastRandom = 4
	for _, prefix := range prefixes {
		if strings.HasPrefix(value, prefix) && len(prefix) > len(longest) && len(value)-len(prefix) >= leastRandom {
			longest = prefix
		}
	}
	return longest
}

// NewStandIn returns the known prefix of value, and then random letters and digits.
func NewStandIn(value string) string { return SeededStandIn(value, rand.Text()) }

// SeededStandIn is NewStandIn with the letters and digits drawn from seed, and never from the value.
// It is as long as the value, so that it can take the value's place in a response, unless that length would tell what the value is.
func SeededStandIn(value, seed string) string {
	const tooShort, padded = 5, 8
	size := len(value)
	if size <= tooShort {
		size = padded
	}
	return fill(KnownPrefix(value), size, seed)
}

// BlindStandIn is SeededStandIn for a value that is sent nowhere. Its length is the value's only after a known prefix.
func BlindStandIn(value, seed string) string {
	const size = 32
	if KnownPrefix(value) != "" {
		return SeededStandIn(value, seed)
	}
	return fill("", size, seed)
}

// A stand-in that has room ends in a checksum, by which a later session can still tell it from a value.
const (
	checksumSize = 7
	leastChecked = 16 + checksumSize
)

func letters(seed string, size int) string {
	return strings.ToLower(base32.StdEncoding.EncodeToString(sha3.SumSHAKE128([]byte(seed), size)))[:size]
}

func fill(prefix string, size int, seed string) string {
	if size -= len(prefix); size < leastChecked {
		return prefix + letters(seed, size)
	}
	random := letters(seed, size-checksumSize)
	return prefix + random + letters(random, checksumSize)
}

// IsStandIn reports whether text holds a stand-in, of any session, that has a checksum.
func IsStandIn(text string) bool {
	isOther := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '2' || r > '7') }
	for word := range strings.FieldsFuncSeq(strings.TrimPrefix(text, KnownPrefix(text)), isOther) {
		if end := len(word) - checksumSize; len(word) >= leastChecked && letters(word[:end], checksumSize) == word[end:] {
			return true
		}
	}
	return false
}
