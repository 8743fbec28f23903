package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"
)

const key = "sk-bench0Made7Up4Key9Kx2Wm5Zq"

const (
	requests, events = 500, 100
	pieces           = 128 // of a large body
)

// piece is text such as a model's API sends, so that the broker's search meets the letters of the key.
var piece = bytes.Repeat([]byte(`{"text":"ask the desk for its task-list"}`+"\n"), 25_000)

// figures are one client's.
type figures [4]float64

const (
	request = iota // microseconds, on a kept connection
	event          // microseconds from the server's write to the client's read
	down           // megabytes a second
	up
)

type api struct{}

func (api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Authorization") != "Bearer "+key {
		http.Error(w, "wrong key", http.StatusUnauthorized)
		return
	}
	switch r.URL.Path {
	case "/v1/events":
		w.Header().Set("Content-Type", "text/event-stream")
		for range events {
			time.Sleep(2 * time.Millisecond)
			fmt.Fprintf(w, "data: %d\n\n", time.Now().UnixNano())
			w.(http.Flusher).Flush()
		}
	case "/v1/down":
		w.Header().Set("Content-Length", fmt.Sprint(pieces*len(piece)))
		for range pieces {
			_, _ = w.Write(piece) // the client counts
		}
	default:
		n, _ := io.Copy(io.Discard, r.Body)
		fmt.Fprint(w, n)
	}
}

func beClient(url string, version int) error {
	var protocols http.Protocols
	protocols.SetHTTP1(version == 1)
	protocols.SetHTTP2(version == 2)
	client := http.Client{Transport: &http.Transport{Protocols: &protocols}}
	var failure error
	// call returns the seconds that a request took.
	call := func(method, path string, body io.Reader, take func(io.Reader) error) float64 {
		began := time.Now()
		r, _ := http.NewRequest(method, url+path, body) // the server's URL is good
		r.Header.Set("Authorization", "Bearer "+os.Getenv("KEY"))
		reply, err := client.Do(r)
		if err == nil {
			if err = take(reply.Body); reply.StatusCode != http.StatusOK {
				err = fmt.Errorf("the server answered %s", reply.Status)
			}
			reply.Body.Close()
		}
		if err != nil {
			failure = err
		}
		return time.Since(began).Seconds()
	}
	discard := func(body io.Reader) error { _, err := io.Copy(io.Discard, body); return err }
	var times, delays []float64
	for range requests {
		times = append(times, 1e6*call("GET", "/v1/small", nil, discard))
	}
	call("GET", "/v1/events", nil, func(body io.Reader) error {
		lines := bufio.NewScanner(body)
		for sent := int64(0); lines.Scan(); {
			if _, err := fmt.Sscanf(lines.Text(), "data: %d", &sent); err == nil {
				delays = append(delays, float64(time.Now().UnixNano()-sent)/1e3)
			}
		}
		return lines.Err()
	})
	large := make([]io.Reader, pieces)
	for i := range large {
		large[i] = bytes.NewReader(piece)
	}
	megabytes := float64(pieces*len(piece)) / 1e6
	f := figures{down: megabytes / call("GET", "/v1/down", nil, discard), up: megabytes / call("POST", "/v1/up", io.MultiReader(large...), discard)}
	if failure != nil {
		return failure
	}
	f[request], f[event] = median(times), median(delays)
	return json.NewEncoder(os.Stdout).Encode(f)
}
