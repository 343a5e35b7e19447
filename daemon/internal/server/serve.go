// Package server answers on the control socket and on the metrics port.
package server

import (
	"context"
	"net"
	"sync"
	"time"
)

const (
	maxClients = 16
	maxGuests  = 4 // of those, so that users who may not give orders cannot keep out one who may
	maxRequest = 8 << 10
	timeout    = 10 * time.Second
)

// serve handles a bounded number of connections at a time, each for a bounded
// time, until ctx ends. It closes the listener.
func serve(ctx context.Context, l net.Listener, handle func(net.Conn)) {
	var clients sync.WaitGroup
	defer clients.Wait()
	defer l.Close()
	defer context.AfterFunc(ctx, func() { l.Close() })()
	slots := make(chan struct{}, maxClients)
	for ctx.Err() == nil {
		slots <- struct{}{}
		conn, err := l.Accept()
		if err != nil {
			<-slots
			select { // out of file descriptors, perhaps
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
			continue
		}
		clients.Go(func() {
			defer func() { <-slots }()
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			if conn.SetDeadline(time.Now().Add(timeout)) == nil {
				handle(conn)
			}
		})
	}
}
