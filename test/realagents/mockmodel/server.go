// Package mockmodel is a server that plays a language model from a script. It speaks the streaming
// forms of Anthropic's Messages, OpenAI's Responses and Chat Completions, and Google's
// generateContent, and it records all that it is sent.
package mockmodel

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"sync"
)

// A Turn is one call that the model makes of one of the agent's tools.
type Turn struct {
	Tool  string
	Input json.RawMessage // an object, or a string for a tool that takes free text
}

// Farewell is what the model says when its script is over, and to a request that offers it no tool.
const Farewell = "The mock model has finished."

// A Request is one that the server was sent.
type Request struct {
	Method, Host, Path string
	TLS                bool
	Header             http.Header
	Body               string
	Conversing         bool   // it asked the model for its next turn, and not for a title or the like
	Result             string // what the agent reported of the last tool that it ran, as JSON
}

// A Server gives out the turns of its script in order, one to each request that offers tools.
type Server struct {
	Script   []Turn
	Name     string    // goes into each call's ID, so that those of two runs differ
	Bytes    io.Writer // gets every byte that arrives, after TLS, even if that is no request
	Requests io.Writer // gets each Request as a line of JSON

	mu   sync.Mutex
	next int
}

// Serve answers the connections of l until it fails.
func (s *Server) Serve(l net.Listener, overTLS bool) error {
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.answer(w, r, overTLS) })
	return (&http.Server{Handler: handler, ErrorLog: log.New(io.Discard, "", 0)}).Serve(recordingListener{l, s.Bytes})
}

// A format is one maker's way to ask and to answer.
type format interface {
	// lastResult returns the last report of a tool in the conversation.
	lastResult(q question) json.RawMessage
	// reply calls a tool, or says the farewell if turn is nil.
	reply(w http.ResponseWriter, q question, id string, turn *Turn)
}

// A question has the fields of a request that matter to any of the formats.
type question struct {
	Model    string
	Stream   bool
	Tools    []json.RawMessage
	Messages []struct {
		Role    string
		Content json.RawMessage
	}
	Input []struct {
		Type   string
		Output json.RawMessage
	}
	Contents []struct {
		Parts []struct{ FunctionResponse json.RawMessage }
	}
	GenerationConfig struct{ ResponseMimeType string }
}

// offersTools reports whether the model may call a tool. Codex lists its tools in the first item of its input.
func (q question) offersTools() bool {
	return len(q.Tools) > 0 || len(q.Input) > 0 && q.Input[0].Type == "additional_tools"
}

func formatOf(r *http.Request) format {
	switch path := r.URL.Path; {
	case r.Method != http.MethodPost: // which turns down a WebSocket too
		return nil
	case strings.HasSuffix(path, "/messages"):
		return messages{}
	case strings.HasSuffix(path, "/responses"):
		return responses{}
	case strings.HasSuffix(path, "/chat/completions"):
		return chat{}
	case strings.HasSuffix(path, ":streamGenerateContent"):
		return generate{streamed: true}
	case strings.HasSuffix(path, ":generateContent"):
		return generate{}
	}
	return nil
}

func (s *Server) answer(w http.ResponseWriter, r *http.Request, overTLS bool) {
	body, _ := io.ReadAll(r.Body) // what came before a failure is recorded all the same
	record := Request{Method: r.Method, Host: r.Host, Path: r.URL.RequestURI(), TLS: overTLS, Header: r.Header, Body: string(body)}
	s.mu.Lock()
	defer s.mu.Unlock()
	defer func() { fmt.Fprintf(s.Requests, "%s\n", encode(record)) }()

	f := formatOf(r)
	var q question
	switch {
	case r.Header.Get("Upgrade") != "":
		http.Error(w, "use plain HTTP", http.StatusUpgradeRequired)
		return
	case strings.HasSuffix(r.URL.Path, "/hello"): // Claude Code's first start tries the network so
		return
	case f == nil:
		http.NotFound(w, r)
		return
	}
	if err := json.Unmarshal(body, &q); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	var turn *Turn
	if record.Conversing = q.offersTools(); record.Conversing {
		record.Result = string(f.lastResult(q))
		if s.next < len(s.Script) {
			turn = &s.Script[s.next]
		}
		s.next++
	}
	f.reply(w, q, fmt.Sprintf("%s_%d", s.Name, s.next), turn)
}

func encode[T any](v T) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return data
}

type recordingListener struct {
	net.Listener
	to io.Writer
}

type recordingConn struct {
	net.Conn
	from io.Reader
}

func (l recordingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return recordingConn{conn, io.TeeReader(conn, l.to)}, err
}

func (c recordingConn) Read(b []byte) (int, error) { return c.from.Read(b) }
