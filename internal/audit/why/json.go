package why

import (
	"strconv"

	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
	"ixlab/pkg/label"
)

// json gives the story as one line. Strings are spelled as in records.
func (s *story) json() []byte {
	b := record.AppendString([]byte(`{"file":`), s.path)
	b = record.AppendString(append(b, `,"label":`...), s.Label.String())
	b = record.AppendString(append(b, `,"names":`...), s.names.Format(s.Label))
	sentences, _ := s.sentences(s.tree())
	b = appendList(append(b, `,"summary":`...), sentences, record.AppendString)
	b = s.appendHistory(b, &s.History)
	var encoder record.Encoder
	b = appendList(append(b, `,"steps":`...), s.Steps, func(b []byte, step trace.Step) []byte {
		b = record.AppendString(append(b, `{"text":`...), s.phrase(&step.Entry, ""))
		b = encoder.Append(append(b, `,"record":`...), &step.Entry)
		return append(s.appendHistory(b, &step.History), '}')
	})
	if s.Truncated {
		b = append(b, `,"truncated":true`...)
	}
	return append(s.appendSources(b), '\n')
}

func (s *story) appendHistory(b []byte, h *trace.History) []byte {
	b = appendList(append(b, `,"causes":`...), h.Causes, func(b []byte, i int) []byte {
		return strconv.AppendInt(b, int64(i), 10)
	})
	if h.Unexplained != label.Bottom {
		b = record.AppendString(append(b, `,"unexplained":`...), s.names.Format(h.Unexplained))
	}
	if h.Hidden {
		b = append(b, `,"hidden":true`...)
	}
	return b
}

func appendList[T any](b []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, item)
	}
	return append(b, ']')
}
