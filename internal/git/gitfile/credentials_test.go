package gitfile

import (
	"strings"
	"testing"
)

func TestCredentialsAreLeftOut(t *testing.T) {
	for _, text := range []string{
		`[url "https://x:made-up@example.invalid/"]`,
		`[url "https://made-up@example.invalid/"]`,
		"[remote \"o\"]\nurl = ftp://me:made-up@example.invalid/",
		"[http \"https://example.invalid\"]\nextraHeader = X-Key: made-up",
		"[http]\nproxy = me:made-up@example.invalid:3128",
		"[github] oauth-token = made-up",
		"[sendemail]\nsmtpPass = one\\\nmade-up",
		"[credential]\nhelper = \"!f() { echo password=made-up; }; f\"",
		"[alias]\npr = !curl -H 'Authorization: Bearer made-up' example.invalid",
		"[github]\n# token = made-up",
	} {
		shown := WithoutCredentials(text + "\n[user]\nname = Someone\n")
		if strings.Contains(shown, "made-up") || Last(ParseConfig(shown), "user.name") != "Someone" {
			t.Errorf("%q is shown as %q", text, shown)
		}
	}
}

func TestOtherSettingsStay(t *testing.T) {
	const text = "[user]\r\nemail = me@example.invalid\nsigningKey = ~/.ssh/key.pub\n[core]\naskPass = ask\n" +
		"[url \"ssh://git@example.invalid/\"]\ninsteadOf = https://example.invalid/\n" +
		"[credential]\nhelper = \"!f() { echo password=$TOKEN; }; f\"\n[alias]\nsecret = log\n[secrets]\nproviders = scan\n"
	if shown := WithoutCredentials(text); shown != text {
		t.Errorf("shown as %q", shown)
	}
}
