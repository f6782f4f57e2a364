package tools

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Question asks the person about one preview. Challenge is known only to whoever was sent the question.
type Question struct{ Text, Challenge string }

// Approver puts a question to the person themselves, past the model. An error means that they gave no answer.
type Approver func(context.Context, Question) (approved bool, err error)

type approverKey struct{}

// WithApprover says how the person behind ctx can be asked, under --require-approval.
func WithApprover(ctx context.Context, a Approver) context.Context {
	return context.WithValue(ctx, approverKey{}, a)
}

var errCannotAsk = errors.New("this client cannot ask them")

// approval returns the last check before a write, or nil if none is required.
func (s *Set) approval(account *vendors.Account, tool string, request change.Request) change.Approver {
	if !s.options.RequireApproval {
		return nil
	}
	return func(ctx context.Context, preview *change.Result, challenge string) error {
		approved := false
		err := errCannotAsk
		if ask, ok := ctx.Value(approverKey{}).(Approver); ok {
			approved, err = ask(ctx, Question{Text: s.approvalText(account, preview), Challenge: challenge})
		}
		if _, pending := errors.AsType[*inputRequired](err); pending || approved {
			return err
		}
		if err == nil {
			err = change.ErrDeclined
		}
		return fmt.Errorf("nothing was written: this server needs the user's own approval, and %w. "+
			"They can make the change in a terminal with the same settings, where it is shown and asked about: %s", err, s.commandFor(tool, request))
	}
}

// approvalText starts with the counts, then the change that most needs a look and its warning: some clients show three lines.
func (s *Set) approvalText(account *vendors.Account, preview *change.Result) string {
	const mostShown = 10
	changes := slices.DeleteFunc(slices.Clone(preview.Changes), func(c change.Change) bool { return c.Error != "" })
	lines := []string{fmt.Sprintf("Change %s (%s)?", plain.Count(len(changes), "monthly "+account.Title+" budget"), countsText(preview.Counts))}
	for _, change := range changes[:min(mostShown, len(changes))] {
		used := plain.Grouped(change.UsedThisMonth.String())
		lines = append(lines, fmt.Sprintf("%s: from %s to %s %s%s", change.String(), limitText(change.Current), limitText(change.New),
			account.Budgets.Resources()[change.Resource], when(used != "", " ("+used+" used this month)")))
		if change.Warning != "" {
			lines = append(lines, remark(change))
		}
	}
	if hidden := len(changes) - mostShown; hidden > 0 {
		lines = append(lines, fmt.Sprintf("Warnings and the largest changes come first; %d more are not shown.", hidden))
	}
	if s.options.Demo {
		lines = append(lines, DemoNote)
	}
	return strings.Join(lines, "\n")
}

func (s *Set) commandFor(tool string, request change.Request) string {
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
	// The box starts empty, as some clients accept a form by themselves, with its defaults or with nothing in it.
	approvalForm = `{"type":"object","required":["approve"],
		"properties":{"approve":{"type":"boolean","title":"Yes, change these budgets","default":false}}}`
)

// elicitation asks through the client, in the way that its protocol version has.
func elicitation(request mcp.CallToolRequest) Approver {
	return func(ctx context.Context, question Question) (bool, error) {
		params := mcp.ElicitationParams{Message: question.Text, RequestedSchema: json.RawMessage(approvalForm)}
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
		reply := server.ElicitationResponse(request.Params.InputResponses, approvalID)
		if reply != nil && subtle.ConstantTimeCompare([]byte(request.Params.RequestState), []byte(question.Challenge)) == 1 {
			return accepted(reply), nil
		}
		return false, &inputRequired{server.NewInputRequestBuilder(question.Challenge).Elicit(approvalID, params).ToolResult()}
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

// accepted reports whether the form came back with its box ticked. Nothing else is a yes.
func accepted(reply *mcp.ElicitationResult) bool {
	var form map[string]json.RawMessage
	content, err := json.Marshal(reply.Content)
	return reply.Action == mcp.ElicitationResponseActionAccept && err == nil && json.Unmarshal(content, &form) == nil &&
		string(form["approve"]) == "true"
}
