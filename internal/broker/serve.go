package broker

// Running net/http's server on one connection that is already open.

import (
	"net"
	"net/http"
	"sync"
)

// serve answers the requests on conn with handler, and returns when the connection has ended.
func (c *caller) serve(conn net.Conn, handler http.HandlerFunc) {
	l := &single{conn: conn, addr: conn.LocalAddr()}
	l.busy.Add(1)
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	var once sync.Once
	server := &http.Server{
		Protocols: &protocols, MaxHeaderBytes: mostHeaderBytes, HTTP2: &http.HTTP2Config{MaxConcurrentStreams: mostStreams},
		DisableGeneralOptionsHandler: true,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.ProtoMajor == 1 { // a handler that has taken over the connection outlasts the server's use of it
				l.busy.Add(1)
				defer l.busy.Done()
			}
			handler(w, r)
		}),
		ConnState: func(_ net.Conn, state http.ConnState) {
			if state == http.StateClosed || state == http.StateHijacked {
				once.Do(l.busy.Done)
			}
		},
	}
	_ = server.Serve(l) // which ends with the error of single.Accept
}

// A single is a listener that has one connection.
type single struct {
	conn net.Conn
	addr net.Addr
	busy sync.WaitGroup
}

func (l *single) Accept() (conn net.Conn, err error) {
	if conn, l.conn = l.conn, nil; conn == nil {
		l.busy.Wait()
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l *single) Close() error   { return nil }
func (l *single) Addr() net.Addr { return l.addr }
