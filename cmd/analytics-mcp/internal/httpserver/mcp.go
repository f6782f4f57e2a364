package httpserver

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
)

const (
	maxBodyBytes      = 4 << 20
	maxDiscardedBytes = 4 * maxBodyBytes
	writeTimeout      = 30 * time.Second
)

// serveMCP hands one message from a known caller to mcp-go.
func (rt *router) serveMCP(ctx context.Context, w http.ResponseWriter, r *http.Request) *refusal {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return &refusal{status: http.StatusMethodNotAllowed, reason: "This server has no sessions and no standing stream. Send each message by POST."}
	}
	body, refusal := readBody(r)
	if refusal != nil {
		return refusal
	}
	// Without sessions, mcp-go would cancel any caller's request of that ID, and every client counts its IDs from the
	// same start. A client cancels by closing the request instead.
	if isCancellation(body) {
		w.WriteHeader(http.StatusAccepted)
		return nil
	}
	// Even when stateless, mcp-go files state under the session ID that a client sends.
	r.Header.Del(server.HeaderKeySessionID)
	rt.transport.Handle(replyWriter{w}, &server.HTTPRequest{Method: r.Method, URL: r.URL, Header: r.Header, Body: body, Context: ctx})
	return nil
}

func readBody(r *http.Request) ([]byte, *refusal) {
	if r.ContentLength <= maxBodyBytes {
		body, err := io.ReadAll(io.LimitReader(r.Body, maxBodyBytes+1))
		if err != nil {
			return nil, &refusal{status: http.StatusBadRequest, reason: "The request's body did not arrive whole. Send it again."}
		}
		if len(body) <= maxBodyBytes {
			return bytes.TrimPrefix(body, []byte("\ufeff")), nil
		}
	}
	// A client that is still sending when the connection closes sees a reset, and never the refusal.
	if r.ContentLength <= maxDiscardedBytes {
		_, _ = io.CopyN(io.Discard, r.Body, maxDiscardedBytes) // it is refused however this ends
	}
	return nil, &refusal{status: http.StatusRequestEntityTooLarge, reason: "The request's body is over 4 MiB. Send less in one call."}
}

func isCancellation(body []byte) bool {
	// Most bodies need no parsing: the method's name is either spelled out or escaped.
	if !bytes.Contains(body, []byte("cancelled")) && !bytes.Contains(body, []byte(`\u`)) {
		return false
	}
	var message struct {
		Method mcp.MCPMethod `json:"method"`
	}
	return json.Unmarshal(body, &message) == nil && message.Method == mcp.MethodNotificationCancelled
}

// replyWriter gives each write a deadline of its own. One for the whole reply would cut a long call, and with none a
// client that stops reading would hold its connection for good. A failure here shows in the next Write.
type replyWriter struct{ http.ResponseWriter }

func (w replyWriter) Write(p []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTimeout))
	return w.ResponseWriter.Write(p)
}

func (w replyWriter) Flush() {
	control := http.NewResponseController(w.ResponseWriter)
	_ = control.Flush()
	_ = control.SetWriteDeadline(time.Time{})
}

func (w replyWriter) WriteHeader(status int) {
	if w.Header().Get("Content-Type") == "text/event-stream" {
		// Otherwise nginx holds progress back until the call ends.
		w.Header().Set("X-Accel-Buffering", "no")
	}
	w.ResponseWriter.WriteHeader(status)
}

func (replyWriter) CanStream() bool { return true }
