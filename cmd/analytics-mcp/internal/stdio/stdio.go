// Package stdio owns serving MCP to one client over standard input and output.
//
// mcp-go's own transport is not used: it queues calls behind a fixed pool, where their timeout does not run,
// answers calls that were cancelled, and never returns while its output is not being read.
package stdio

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
)

const (
	// This is well over the limit on a call's arguments, so that the tool can refuse those by name.
	maxLineBytes = 16 << 20
	// With this many messages unanswered, no more are read.
	maxUnanswered = 10_000
	// Once the input has ended, the last replies get this long to be read.
	farewell = 1500 * time.Millisecond
)

var errCancelled = errors.New("cancelled by the client")

// connection is the one client's side of the server.
type connection struct {
	*session
	srv *server.MCPServer
	log *slog.Logger
	// unanswered holds a value for each message in hand.
	unanswered chan struct{}
	// cancels holds the context.CancelCauseFunc of each request in hand, by its ID.
	cancels sync.Map
}

// Serve answers until the input or ctx ends. It then cancels the calls in flight, and returns even if nobody reads out.
func Serve(ctx context.Context, srv *server.MCPServer, in io.Reader, out io.Writer, log *slog.Logger) error {
	conn := &connection{session: newSession(out), srv: srv, log: log, unanswered: make(chan struct{}, maxUnanswered)}
	if err := srv.RegisterSession(ctx, conn.session); err != nil {
		return err
	}
	defer srv.UnregisterSession(ctx, conn.SessionID())
	ctx, stop := context.WithCancel(srv.WithContext(ctx, conn.session))
	defer stop()

	go conn.forwardNotifications(ctx)
	ended := make(chan error, 1)
	go func() { ended <- conn.read(ctx, bufio.NewReader(in)) }()
	var err error
	select {
	case err = <-ended:
	case <-ctx.Done():
	}
	stop()
	conn.drain()
	return err
}

// drain waits for the messages in hand, by taking every place for one.
func (c *connection) drain() {
	deadline := time.After(farewell)
	for range maxUnanswered {
		select {
		case c.unanswered <- struct{}{}:
		case <-deadline:
			return
		}
	}
}

// read never writes, so that it sees the end of the input whatever becomes of the output.
func (c *connection) read(ctx context.Context, in *bufio.Reader) error {
	for ctx.Err() == nil {
		line, err := readLine(in)
		content := bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
		switch {
		case len(line) > maxLineBytes:
			c.refuse(ctx, "The message is over 16 MiB. Send less at once.")
		case len(content) > 0:
			c.receive(caller.Arrive(ctx), content)
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readLine reads a whole line, but keeps little more than maxLineBytes of it.
func readLine(in *bufio.Reader) (line []byte, _ error) {
	for {
		piece, err := in.ReadSlice('\n')
		if len(line) <= maxLineBytes {
			line = append(line, piece...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return line, err
		}
	}
}

// message is as much of a JSON-RPC message as tells where it goes.
type message struct {
	ID     mcp.RequestId `json:"id"`
	Method mcp.MCPMethod `json:"method"`
	Params struct {
		RequestID mcp.RequestId `json:"requestId"`
	} `json:"params"`
	Result json.RawMessage `json:"result"`
	Error  json.RawMessage `json:"error"`
}

func (c *connection) receive(ctx context.Context, line []byte) {
	var message message
	malformed := json.Unmarshal(line, &message) != nil // mcp-go says what is wrong with it, unless that is its ID
	switch {
	case malformed && hasBadID(line):
		c.refuse(ctx, "Invalid request id. Send a string or a number.")
	case message.Method == "" && (message.Result != nil || message.Error != nil):
		c.deliver(message)
	case message.Method == mcp.MethodNotificationCancelled && message.ID.IsNil():
		if cancel, ok := c.cancels.Load(message.Params.RequestID.String()); ok {
			cancel.(context.CancelCauseFunc)(errCancelled)
		}
	default:
		request, cancel := context.WithCancelCause(ctx)
		_, taken := c.cancels.LoadOrStore(message.ID.String(), cancel)
		c.spawn(ctx, func() {
			defer cancel(nil)
			reply := c.handle(request, message.ID, line)
			// The client may use the ID again as soon as it has the reply.
			if !taken {
				c.cancels.Delete(message.ID.String())
			}
			if reply != nil {
				c.send(request, reply)
			}
		})
	}
}

func hasBadID(line []byte) bool {
	var m struct{ ID json.RawMessage }
	return json.Unmarshal(line, &m) == nil && m.ID != nil && json.Unmarshal(m.ID, new(mcp.RequestId)) != nil
}

// refuse answers a message whose ID cannot be known.
func (c *connection) refuse(ctx context.Context, reason string) {
	c.spawn(ctx, func() { c.send(ctx, mcp.NewJSONRPCError(mcp.RequestId{}, mcp.INVALID_REQUEST, reason, nil)) })
}

func (c *connection) spawn(ctx context.Context, answer func()) {
	select {
	case c.unanswered <- struct{}{}:
		go func() {
			defer func() { <-c.unanswered }()
			answer()
		}()
	case <-ctx.Done():
	}
}

func (c *connection) handle(ctx context.Context, id mcp.RequestId, line []byte) (reply mcp.JSONRPCMessage) {
	defer func() {
		if r := recover(); r != nil {
			c.log.Error("a request panicked", "panic", r, "stack", string(debug.Stack()))
			reply = mcp.NewJSONRPCError(id, mcp.INTERNAL_ERROR, "internal error; please report it, with the server's log", nil)
		}
	}()
	return c.srv.HandleMessage(ctx, line)
}
