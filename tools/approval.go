package tools

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/internal/budget"
)

// Approver puts a question to the person themselves, past the model.
type Approver func(ctx context.Context, question string) (approved bool, err error)

type approverKey struct{}

// WithApprover says how the person behind ctx can be asked, under --require-approval.
func WithApprover(ctx context.Context, a Approver) context.Context {
	return context.WithValue(ctx, approverKey{}, a)
}

var errCannotAsk = errors.New("this client cannot ask them")

// approval returns the last check before a write, or nil if none is required.
func (s *Set) approval(tool string, request budget.Request) budget.Approver {
	if !s.options.RequireApproval {
		return nil
	}
	return func(ctx context.Context, preview *budget.Result) error {
		approved, err := false, errCannotAsk
		if ask, ok := ctx.Value(approverKey{}).(Approver); ok {
			approved, err = ask(ctx, s.approvalQuestion(preview))
		}
		if _, pending := errors.AsType[*inputRequired](err); pending || approved {
			return err
		}
		if err == nil {
			err = errors.New("they did not give it")
		}
		return fmt.Errorf("nothing was written: this server needs the user's own approval, and %w. "+
			"They can make the change in a terminal with the same settings, where it is shown and asked about: %s", err, s.commandFor(tool, request))
	}
}

// approvalQuestion is short enough for a dialog.
func (s *Set) approvalQuestion(preview *budget.Result) string {
	shown := min(10, len(preview.Changes))
	question := "Change these budgets?\n" + changesText(preview, shown)
	if hidden := len(preview.Changes) - shown; hidden > 0 {
		question += fmt.Sprintf("\nWarnings and the largest changes come first; %d more are not shown.\n", hidden)
	}
	if s.options.Demo {
		question += "\n" + DemoNote
	}
	return question
}

func (s *Set) commandFor(tool string, request budget.Request) string {
	command := "analytics-mcp call " + tool
	if s.options.Demo {
		command += " --demo"
	}
	overrides, _ := json.Marshal(request.Overrides) // strings and booleans always marshal
	switch {
	case request.Revert != "":
		return command + " revert=" + request.Revert
	case len(overrides) > 2000:
		return command + " overrides=@FILE (with the overrides saved in FILE as JSON)"
	}
	return command + " 'overrides=" + strings.ReplaceAll(string(overrides), "'", `\u0027`) + "'"
}

// inputRequired ends a call so that the client can ask its user and call again, as the newest protocol has it.
type inputRequired struct{ result *mcp.CallToolResult }

func (*inputRequired) Error() string { return "waiting for the user's approval" }

const (
	approvalID = "approval"
	// Accepting the form is the approval, unless its one box has been cleared.
	approvalForm = `{"type":"object","properties":{"approve":{"type":"boolean","title":"Yes, change these budgets","default":true}}}`
)

// elicitation asks through the client, in the way that its protocol version has.
func elicitation(request mcp.CallToolRequest) Approver {
	return func(ctx context.Context, question string) (bool, error) {
		params := mcp.ElicitationParams{Message: question, RequestedSchema: json.RawMessage(approvalForm)}
		if !canElicit(ctx) {
			return false, errCannotAsk
		}
		if !server.IsModernRequest(ctx) {
			reply, err := server.ServerFromContext(ctx).RequestElicitation(ctx, mcp.ElicitationRequest{Params: params})
			switch {
			case ctx.Err() != nil:
				return false, errors.New("no answer came from them in time")
			case err != nil:
				return false, errCannotAsk
			}
			return accepted(reply), nil
		}
		if reply := server.ElicitationResponse(request.Params.InputResponses, approvalID); reply != nil {
			return accepted(reply), nil
		}
		return false, &inputRequired{server.NewInputRequestBuilder("").Elicit(approvalID, params).ToolResult()}
	}
}

func canElicit(ctx context.Context) bool {
	if info := server.RequestProtocolInfoFromContext(ctx); info != nil && info.Modern {
		return info.ClientCapabilities != nil && showsForms(info.ClientCapabilities.Elicitation)
	}
	session, ok := server.ClientSessionFromContext(ctx).(server.SessionWithClientInfo)
	return ok && showsForms(session.GetClientCapabilities().Elicitation)
}

// showsForms follows the protocol: a client that names no mode shows forms.
func showsForms(c *mcp.ElicitationCapability) bool {
	return c != nil && (c.Form != nil || c.URL == nil)
}

func accepted(reply *mcp.ElicitationResult) bool {
	form := struct{ Approve bool }{Approve: true}
	content, err := json.Marshal(reply.Content)
	return reply.Action == mcp.ElicitationResponseActionAccept && err == nil && json.Unmarshal(content, &form) == nil && form.Approve
}
