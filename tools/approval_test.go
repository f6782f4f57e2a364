package tools_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/change"
	"github.com/analyticsmcp/analytics-mcp/tools"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const approvalTool = "augment_set_budget_overrides"

func requireApproval(c *app.Config) { c.RequireApproval = true }

// approvingUser is the person at a client, who always gives one reply.
type approvingUser struct {
	reply mcp.ElicitationResponse
	asked []string
}

func (u *approvingUser) Elicit(_ context.Context, r mcp.ElicitationRequest) (*mcp.ElicitationResult, error) {
	u.asked = append(u.asked, r.Params.Message)
	return &mcp.ElicitationResult{ElicitationResponse: u.reply}, nil
}

// approvalClient speaks to a process through its stdio transport.
func approvalClient(t *testing.T, p *apptest.Process, version string, user *approvingUser) *client.Client {
	t.Helper()
	serverIn, clientOut := io.Pipe()
	clientIn, serverOut := io.Pipe()
	ctx, cancel := context.WithCancel(p.Context)
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.NewStdioServer(p.Server("test")).Listen(ctx, serverIn, serverOut) })

	options := []client.ClientOption{client.WithProtocolVersion(version)}
	if user != nil {
		options = append(options, client.WithElicitationHandler(user))
	}
	c := client.NewClient(transport.NewIO(clientIn, clientOut, nil), options...)
	t.Cleanup(func() {
		cancel()
		assert.NoError(t, errors.Join(c.Close(), serverOut.Close()))
		serving.Wait()
	})
	require.NoError(t, c.Start(ctx))
	hello, err := c.Initialize(ctx, mcp.InitializeRequest{Params: mcp.InitializeParams{ProtocolVersion: version}})
	require.NoError(t, err)
	require.Equal(t, version, hello.ProtocolVersion)
	return c
}

// approvalRequest previews one limit for the first few people, and returns the confirming request.
func approvalRequest(t *testing.T, s *apptest.Fixture, p *apptest.Process, people int) (request change.Request, encoded string) {
	t.Helper()
	for _, person := range s.People()[:people] {
		request.Overrides = append(request.Overrides, change.Override{UserEmail: person.Email, Resource: "BUDGET_RESOURCE_CREDITS_CONSUMED", Limit: "777000"})
	}
	encode := func() string {
		data, err := json.Marshal(request)
		require.NoError(t, err)
		return string(data)
	}
	preview, _ := apptest.Call[change.Result](p, approvalTool, encode())
	request.Confirm = preview.Confirm
	return request, encode()
}

func TestApprovalIsAskedOfThePersonInEveryProtocol(t *testing.T) {
	const accept = mcp.ElicitationResponseActionAccept
	for _, version := range []string{"2025-06-18", "2025-11-25", "2026-07-28"} {
		for name, c := range map[string]struct {
			reply   mcp.ElicitationResponse
			refusal string
		}{
			"accept":        {mcp.ElicitationResponse{Action: accept, Content: map[string]bool{"approve": true}}, ""},
			"bare accept":   {mcp.ElicitationResponse{Action: accept}, "they did not give it"},
			"empty form":    {mcp.ElicitationResponse{Action: accept, Content: map[string]bool{}}, "they did not give it"},
			"not a boolean": {mcp.ElicitationResponse{Action: accept, Content: map[string]string{"approve": "true"}}, "they did not give it"},
			"box cleared":   {mcp.ElicitationResponse{Action: accept, Content: map[string]bool{"approve": false}}, "they did not give it"},
			"decline":       {mcp.ElicitationResponse{Action: mcp.ElicitationResponseActionDecline}, "they did not give it"},
			"cancel":        {mcp.ElicitationResponse{Action: mcp.ElicitationResponseActionCancel}, "they did not give it"},
			"cannot ask":    {refusal: "this client cannot ask them"},
		} {
			t.Run(version+"/"+name, func(t *testing.T) {
				s := apptest.New(t, sim.Options{People: 1})
				p, holder := s.Start(requireApproval), s.People()[0].Email
				var user *approvingUser
				if c.reply.Action != "" {
					user = &approvingUser{reply: c.reply}
				}
				request, _ := approvalRequest(t, s, p, 1)
				session := approvalClient(t, p, version, user)
				confirm := func() (failed bool, text string) {
					result, err := session.CallTool(t.Context(), mcp.CallToolRequest{Params: mcp.CallToolParams{Name: approvalTool, Arguments: request}})
					require.NoError(t, err)
					return result.IsError, mcp.GetTextFromContent(result.Content[0])
				}

				failed, text := confirm()
				assert.Equal(t, c.refusal != "", failed, text)
				if c.refusal == "" {
					assert.Equal(t, "777000", s.Budgets()[holder])
					_, text = confirm()
					assert.Contains(t, text, "already used")
				} else {
					assert.Empty(t, s.Budgets()[holder])
					assert.Contains(t, text, c.refusal)
					assert.Contains(t, text, "analytics-mcp call "+approvalTool+` 'overrides=[{"user_email":"`+holder)
				}
				if user != nil {
					require.Len(t, user.asked, 1)
					assert.Regexp(t, holder+`: from default to 777,000 credits`, user.asked[0])
				}
			})
		}
	}
}

func TestApprovalIsNotAskedOfAClientThatCanOnlyOpenLinks(t *testing.T) {
	s := apptest.New(t, sim.Options{People: 1})
	p := s.Start(requireApproval)
	_, arguments := approvalRequest(t, s, p, 1)
	reply, err := json.Marshal(p.Server("test").HandleMessage(p.Context, fmt.Appendf(nil,
		`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":%q,"arguments":%s,"_meta":{
			"io.modelcontextprotocol/protocolVersion":"2026-07-28",
			"io.modelcontextprotocol/clientInfo":{"name":"test","version":"1"},
			"io.modelcontextprotocol/clientCapabilities":{"elicitation":{"url":{}}}}}}`, approvalTool, arguments)))
	require.NoError(t, err)
	assert.Contains(t, string(reply), "this client cannot ask them")
}

func TestApprovalOfManyChangesSaysHowManyAreNotShown(t *testing.T) {
	apptest.Run(t, sim.Options{People: 40}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(requireApproval)
		_, arguments := approvalRequest(t, s, p, 40)
		var asked string
		p.Context = tools.WithApprover(p.Context, func(_ context.Context, q tools.Question) (bool, error) {
			asked = q.Text
			return false, nil
		})
		assert.Contains(t, p.Refusal(approvalTool, arguments), "overrides=@FILE")
		assert.Contains(t, asked, "30 more are not shown")
	})
}

func TestApprovalDoesNotCoverABudgetThatChangedWhileThePersonThought(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1}, func(t *testing.T, s *apptest.Fixture) {
		p, holder := s.Start(requireApproval), s.People()[0].Email
		_, arguments := approvalRequest(t, s, p, 1)
		p.Context = tools.WithApprover(p.Context, func(context.Context, tools.Question) (bool, error) {
			time.Sleep(10 * time.Second)
			s.SetBudget(holder, "5")
			return true, nil
		})
		result, _ := apptest.Call[change.Result](p, approvalTool, arguments)
		assert.Equal(t, change.Preview, result.Status)
		assert.Equal(t, "5", s.Budgets()[holder])
	})
}

func TestAnAnswerCountsOnlyForTheQuestionThatWasPutAboutThatToken(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1}, func(t *testing.T, s *apptest.Fixture) {
		holder := s.People()[0].Email
		// Each call reaches another replica.
		confirm := func(arguments, answer string) (state string) {
			return decoded[struct{ RequestState string }](t, dial(t, s.Start(requireApproval)).request("tools/call", fmt.Sprintf(
				`{"name":%q,"arguments":%s,%s"_meta":{
					"io.modelcontextprotocol/protocolVersion":"2026-07-28",
					"io.modelcontextprotocol/clientInfo":{"name":"test","version":"1"},
					"io.modelcontextprotocol/clientCapabilities":{"elicitation":{}}}}`, approvalTool, arguments, answer))).RequestState
		}
		yes := func(state string) string {
			return fmt.Sprintf(`"requestState":%q,"inputResponses":{"approval":{"action":"accept","content":{"approve":true}}},`, state)
		}
		p := s.Start()
		request, arguments := approvalRequest(t, s, p, 1)
		_, other := approvalRequest(t, s, p, 1)

		var state string
		for _, wrong := range []string{"", request.Confirm, confirm(other, "")} {
			state = confirm(arguments, yes(wrong))
			require.NotEmpty(t, state, "the question is put")
			require.Empty(t, s.Budgets()[holder])
		}
		assert.Empty(t, confirm(arguments, yes(state)))
		assert.Equal(t, "777000", s.Budgets()[holder])
	})
}

func TestADeclinedTokenIsDeadInEveryProcess(t *testing.T) {
	apptest.Run(t, sim.Options{People: 1}, func(t *testing.T, s *apptest.Fixture) {
		p, unguarded := s.Start(requireApproval), s.Start()
		request, arguments := approvalRequest(t, s, p, 1)
		asked := 0
		p.Context = tools.WithApprover(p.Context, func(context.Context, tools.Question) (bool, error) {
			asked++
			return asked > 1, nil
		})
		p.Refusal(approvalTool, arguments)
		for _, process := range []*apptest.Process{p, unguarded} {
			result, text := apptest.Call[change.Result](process, approvalTool, arguments)
			assert.Equal(t, change.Preview, result.Status)
			assert.NotEqual(t, request.Confirm, result.Confirm)
			assert.Contains(t, text, "the user declined that token")
		}
		assert.Equal(t, 1, asked)
		assert.Empty(t, s.Budgets()[s.People()[0].Email])
	})
}

func TestTheQuestionsFirstThreeLinesHaveThePersonTheAmountsAndTheWarning(t *testing.T) {
	apptest.Run(t, sameCredits(), func(t *testing.T, s *apptest.Fixture) {
		p, holder := s.Start(requireApproval), s.People()[4].Email
		for someone := range s.Budgets() {
			s.SetBudget(someone, "")
		}
		s.SetBudget(holder, "5000")
		_, arguments := approvalRequest(t, s, p, 5)
		var lines []string
		p.Context = tools.WithApprover(p.Context, func(_ context.Context, q tools.Question) (bool, error) {
			lines = strings.Split(q.Text, "\n")
			return false, nil
		})
		p.Refusal(approvalTool, arguments)
		assert.Equal(t, "Change 5 monthly Augment budgets (4 added, 1 raised, 1 with a warning)?", lines[0])
		assert.Contains(t, lines[1], holder+": from 5,000 to 777,000 credits")
		assert.Equal(t, "WARNING: ten times the current limit or more", lines[2])
	})
}

func TestAPreviewForAPersonHasNoTokenAndNoInstructions(t *testing.T) {
	apptest.Run(t, sim.Options{People: 3}, func(t *testing.T, s *apptest.Fixture) {
		p := s.Start(apptest.OneShot)
		arguments := `{"overrides":[{"user_email":"` + s.People()[0].Email + `","resource":"BUDGET_RESOURCE_CREDITS_CONSUMED","limit":"777"}]}`
		_, forModel := apptest.Call[change.Result](p, approvalTool, arguments)
		assert.Regexp(t, "(?s)Show this preview.*confirm: confirm-", forModel)

		p.Context = tools.ForPerson(p.Context)
		preview, forPerson := apptest.Call[change.Result](p, approvalTool, arguments)
		assert.NotEmpty(t, preview.Confirm)
		assert.Contains(t, forPerson, "777")
		assert.NotRegexp(t, "confirm|Show this preview", forPerson)
	})
}
