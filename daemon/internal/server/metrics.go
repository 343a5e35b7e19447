package server

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
)

// ServeMetrics answers GET /metrics until ctx ends. It speaks just enough HTTP
// for that, because net/http would take a quarter of the room on a router's flash.
func ServeMetrics(ctx context.Context, l net.Listener, metrics func() []byte) {
	serve(ctx, l, func(conn net.Conn) {
		status, body := route(conn), []byte("The metrics are at /metrics.\n")
		if status == statusOK {
			body = metrics()
		}
		fmt.Fprintf(conn, "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"+
			"X-Content-Type-Options: nosniff\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%s", status, len(body), body)
	})
}

const statusOK = "200 OK"

// route reads a request's head, and returns the status of the answer.
func route(r io.Reader) string {
	lines := bufio.NewScanner(io.LimitReader(r, maxRequest))
	lines.Scan()
	request := strings.Fields(lines.Text())
	ended := false
	for !ended && lines.Scan() {
		ended = lines.Text() == ""
	}
	if !ended || len(request) != 3 {
		return "400 Bad Request"
	}
	if path, _, _ := strings.Cut(request[1], "?"); path != "/metrics" {
		return "404 Not Found"
	}
	if request[0] != "GET" {
		return "405 Method Not Allowed"
	}
	return statusOK
}
