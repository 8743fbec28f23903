package wire

import (
	"bytes"
	"encoding/json"
	"path"
	"testing"

	"ixlab/pkg/check"
)

// Any program in a session can send any bytes. A request that decodes is stable,
// and rules that it carries can only take rights from a path that has none of its own.
func FuzzRequest(f *testing.F) {
	rules := PackRules([]check.PathRule{{Path: "/a", Rights: check.AllRights}, {Path: "/a", Pattern: "**/\xff*"}, {Pattern: "b"}})
	narrow, _ := json.Marshal(Request{Op: Narrow, Rules: rules, On: true})
	f.Add(narrow, "/a/b")
	f.Add([]byte(`{"op":"setflab","fd":3,"label":"e000","network":{"allow":[{"prefix":"10.0.0.0/8","port":1}]}}`), "/")
	f.Fuzz(func(t *testing.T, message []byte, file string) {
		var request, again Request
		if json.Unmarshal(message, &request) != nil {
			return
		}
		first, err := json.Marshal(request)
		if err == nil {
			err = json.Unmarshal(first, &again)
		}
		if second, _ := json.Marshal(again); err != nil || !bytes.Equal(first, second) {
			t.Fatalf("%s reads back as %s, %v", first, second, err)
		}
		var all, plain []check.PathRule
		for _, sent := range request.Rules {
			rule := sent.Unpack()
			if all = append(all, rule); rule.Pattern == "" && !rule.Limit {
				plain = append(plain, rule)
			}
		}
		narrowed, err := check.NewRules(all, request.On)
		if err != nil {
			return
		}
		file = path.Clean("/" + file)
		given, err := check.NewRules(plain, request.On)
		if err != nil || !given.At(file).Has(narrowed.At(file)) {
			t.Fatalf("a pattern or limit gives %q rights: %v", file, err)
		}
		for _, rule := range narrowed.Beyond(file) {
			if _, err := check.NewRules([]check.PathRule{rule}, false); err != nil {
				t.Fatalf("beyond %q: %v", file, err)
			}
		}
	})
}

// A payload arrives as it was sent, whatever it and the reply before it hold.
func FuzzReply(f *testing.F) {
	f.Add([]byte(`{"errno":13,"cause":"a\nb","label":"e000","names":[{"name":"a","label":"8000"}]}`), []byte("\n{}\n"))
	f.Fuzz(func(t *testing.T, message, payload []byte) {
		var reply, again Reply
		if _, err := Unpack(message, &reply); err != nil {
			return
		}
		reply.Payload = payload
		first, err := reply.Encode()
		if err == nil {
			again.Payload, err = Unpack(first, &again)
		}
		if second, _ := again.Encode(); err != nil || !bytes.Equal(again.Payload, payload) || !bytes.Equal(first, second) {
			t.Fatalf("%q reads back as %q, %v", first, second, err)
		}
	})
}
