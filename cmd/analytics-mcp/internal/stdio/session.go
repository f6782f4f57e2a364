package stdio

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
)

var _ interface {
	server.SessionWithClientInfo
	server.SessionWithElicitation
} = (*session)(nil)

// session is what mcp-go knows of the client, and the way to reach it.
type session struct {
	// output holds the encoder while nobody is writing.
	output        chan *json.Encoder
	notifications chan mcp.JSONRPCNotification
	initialized   atomic.Bool
	lastID        atomic.Int64

	mu           sync.Mutex
	client       mcp.Implementation
	capabilities mcp.ClientCapabilities
	// questions are our own requests that await a reply, by ID.
	questions map[string]chan<- message
}

func newSession(out io.Writer) *session {
	session := &session{
		output: make(chan *json.Encoder, 1), notifications: make(chan mcp.JSONRPCNotification, 100), questions: map[string]chan<- message{},
	}
	session.output <- json.NewEncoder(out)
	return session
}

// send writes one message, unless the client has cancelled the request of ctx.
func (s *session) send(ctx context.Context, m mcp.JSONRPCMessage) {
	encoder := <-s.output
	defer func() { s.output <- encoder }()
	if !errors.Is(context.Cause(ctx), errCancelled) {
		_ = encoder.Encode(m) // a client that has gone also ends the input
	}
}

func (s *session) forwardNotifications(ctx context.Context) {
	for {
		select {
		case n := <-s.notifications:
			s.send(ctx, n)
		case <-ctx.Done():
			return
		}
	}
}

// RequestElicitation puts a question to the client's user, in the protocols before 2026-07-28.
func (s *session) RequestElicitation(ctx context.Context, request mcp.ElicitationRequest) (*mcp.ElicitationResult, error) {
	id := mcp.NewRequestId(s.lastID.Add(1))
	replies := make(chan message, 1)
	s.mu.Lock()
	s.questions[id.String()] = replies
	s.mu.Unlock()
	defer s.deliver(message{ID: id}) // closes the question, if no reply has

	s.send(ctx, mcp.JSONRPCRequest{
		JSONRPC: mcp.JSONRPC_VERSION, ID: id, Request: mcp.Request{Method: string(mcp.MethodElicitationCreate)}, Params: request.Params,
	})
	select {
	case reply := <-replies:
		if reply.Result == nil {
			return nil, fmt.Errorf("the client refused the question: %.200s", reply.Error)
		}
		result := new(mcp.ElicitationResult)
		return result, json.Unmarshal(reply.Result, result)
	case <-ctx.Done():
		// Otherwise the dialog stays open, and a late yes would seem to count.
		s.send(context.WithoutCancel(ctx), mcp.JSONRPCNotification{JSONRPC: mcp.JSONRPC_VERSION, Notification: mcp.Notification{
			Method: string(mcp.MethodNotificationCancelled), Params: mcp.NotificationParams{AdditionalFields: map[string]any{"requestId": id}},
		}})
		return nil, ctx.Err()
	}
}

// deliver hands a reply to the open question of its ID, and drops any other.
func (s *session) deliver(reply message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if replies, open := s.questions[reply.ID.String()]; open {
		delete(s.questions, reply.ID.String())
		replies <- reply
	}
}

func (s *session) SessionID() string { return "stdio" }
func (s *session) Initialize()       { s.initialized.Store(true) }
func (s *session) Initialized() bool { return s.initialized.Load() }

func (s *session) NotificationChannel() chan<- mcp.JSONRPCNotification { return s.notifications }

func (s *session) GetClientInfo() mcp.Implementation {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.client
}

func (s *session) SetClientInfo(client mcp.Implementation) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.client = client
}

func (s *session) GetClientCapabilities() mcp.ClientCapabilities {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.capabilities
}

func (s *session) SetClientCapabilities(capabilities mcp.ClientCapabilities) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.capabilities = capabilities
}
