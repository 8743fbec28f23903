package profile

// The lines about secrets: secret, request and PATTERN masked.

import (
	"fmt"
	"strings"

	"ixlab/internal/secret"
)

// requestWords returns the rules of a request line: one that is written bare, or several in quotes.
func requestWords(words []string) []string {
	if strings.Contains(words[0], " ") {
		return words
	}
	return []string{strings.Join(words, " ")}
}

// checkSecrecy checks one value of secret or request.
func checkSecrecy(option, value string) (err error) {
	if option == "secret" {
		_, err = secret.ParseWish(value)
	} else {
		_, err = secret.ParseRule(value)
	}
	return err
}

// AddSecrecy adds the values of --secret and --request.
func (p *Profile) AddSecrecy(secrets, requests []string) error {
	for option, values := range map[string][]string{"secret": secrets, "request": requests} {
		for _, value := range values {
			if err := checkSecrecy(option, value); err != nil {
				return fmt.Errorf("--%s: %w", option, err)
			}
			p.Set(option, value, "--"+option)
		}
	}
	return nil
}
