package trace

import (
	"encoding/json"

	"ixlab/internal/audit/record"
)

// sentStep carries the record in its stored form, which keeps every byte of its names.
type sentStep struct {
	Line []byte
	History
}

// MarshalJSON implements json.Marshaler, for the monitor's replies.
func (s *Step) MarshalJSON() ([]byte, error) {
	return json.Marshal(sentStep{new(record.Encoder).Append(nil, &s.Entry), s.History})
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Step) UnmarshalJSON(b []byte) error {
	var sent sentStep
	if err := json.Unmarshal(b, &sent); err != nil {
		return err
	}
	s.History = sent.History
	return new(record.Decoder).Decode(sent.Line, &s.Entry)
}
