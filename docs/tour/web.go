package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
)

// A server listens on loopback and keeps the body of every request.
type server struct {
	*httptest.Server
	mutex  sync.Mutex
	bodies []byte
}

func newServer() *server {
	s := &server{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.bodies = append(s.bodies, body...)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
	}))
	return s
}

func (s *server) received() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return string(s.bodies)
}

// upload stands in for curl, which may not be installed. It knows nothing of labels.
func upload(file, url string) error {
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	response, err := http.Post(url, "text/plain", bytes.NewReader(data))
	if err != nil {
		return err
	}
	fmt.Println(response.Status)
	return response.Body.Close()
}
