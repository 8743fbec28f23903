package secret

// The ways in which programs write a value into a URL or a JSON string. They differ in which characters they escape.

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
)

// keptInURLs has, for each common encoder, the punctuation that it leaves as it is.
var keptInURLs = [...]string{
	"-_.~",                 // RFC 3986
	"-_.~/",                // Python's quote
	"-_.~!'()*",            // JavaScript's encodeURIComponent
	"-_.~!'()*;/?:@&=+$,#", // JavaScript's encodeURI
	"-_.~!'()*$&+,",        // the login in a JavaScript URL
	"-_.~$&+,;=",           // the login in a Go URL
	"-_.~$&+=:@",           // Go's PathEscape
	"-_.*",                 // HTML forms, and Java
	"-_.",                  // PHP
	"-_.!()*",              // .NET
}

// numberedInJSON has, for each common encoder, the punctuation that it writes as \u and a number.
var numberedInJSON = [...]string{
	"",
	"<>&",      // Go and Rails
	"<>&'",     // Jinja
	"<>&'=",    // Gson
	"<>&'+`\"", // .NET
}

// Spellings returns value as it is, and then as the common encoders put it in a URL or a JSON string.
func Spellings(value string) []string {
	spellings := []string{value}
	add := func(spelling string) {
		if !slices.Contains(spellings, spelling) {
			spellings = append(spellings, spelling)
		}
	}
	for _, hex := range [...]string{"X", "x"} {
		for _, kept := range keptInURLs {
			encoded := percentEncode(value, kept, "%%%02"+hex)
			add(encoded)
			add(strings.ReplaceAll(encoded, "%20", "+"))
		}
		for _, numbered := range numberedInJSON {
			for _, onlyASCII := range [...]bool{false, true} {
				escaped := escapeJSON(value, numbered, onlyASCII, `\u%04`+hex)
				add(escaped)
				add(strings.ReplaceAll(escaped, "/", `\/`))
			}
		}
	}
	return spellings
}

func percentEncode(value, kept, format string) string {
	var b strings.Builder
	for _, c := range []byte(value) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte(kept, c) >= 0 {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, format, c)
		}
	}
	return b.String()
}

func escapeJSON(value, numbered string, onlyASCII bool, format string) string {
	var b strings.Builder
	for _, r := range value {
		switch {
		case strings.ContainsRune(numbered, r) || onlyASCII && r > 0x7f:
			for _, unit := range utf16.AppendRune(nil, r) {
				fmt.Fprintf(&b, format, unit)
			}
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}
