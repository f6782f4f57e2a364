package openai

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// A few rows may all be of free models. This many without an amount are taken for a change of format.
const maxFreeRows = 25

const notByUser = "OpenAI refused to split this organization's costs by user on some or all of these days. Totals and models are whole, " +
	"but those costs are under the user N/D, so a person's or a team's cost_usd lacks them. Its tokens are known by user."

var (
	userModel   = []fact.Dimension{fact.User, fact.UserID, fact.Model}
	usageCounts = []fact.Metric{fact.Tokens, fact.Requests}
	dollars     = []fact.Metric{fact.CostUSD}
)

// Any grain takes as many requests, so the ungrouped feeds mainly give verify a total to hold the others against.
var completed = &vendors.Dataset{
	Name: "completions", Schedule: hourly, ByID: true,
	Feeds: []*vendors.Feed{
		{Name: "day", Endpoint: completions, Fetch: fetchCompletions(), Shape: fact.Shape{Metrics: usageCounts, Daily: true}},
		{
			Name: "user_model_day", Endpoint: completions, Fetch: fetchCompletions("user_id", "model"), People: true,
			Shape: fact.Shape{Dimensions: userModel, Metrics: usageCounts, Daily: true},
		},
	},
}

// Someone who only embeds has costs and no completions, and so is neither active nor idle.
var charged = &vendors.Dataset{
	Name: "costs", Schedule: hourly, ByID: true,
	Feeds: []*vendors.Feed{
		{Name: "day", Endpoint: costs, Fetch: fetchCosts(), Shape: fact.Shape{Metrics: dollars, Daily: true}},
		{
			Name: "user_model_day_2", Endpoint: costs, Fetch: fetchCostsByUser, People: true,
			Shape: fact.Shape{Dimensions: userModel, Metrics: dollars, Daily: true},
			// These blocks have parts of line items for models, so they answer only by user.
			Formerly: []*vendors.Feed{{
				Name: "user_model_day", People: true,
				Shape: fact.Shape{Dimensions: []fact.Dimension{fact.User}, Metrics: dollars, Daily: true},
			}},
		},
	},
}

var members = vendors.NewMemberList(vendors.Members{
	Endpoint: users,
	IfRefused: "The key in OPENAI_ADMIN_KEY may not list OpenAI's users, so they are shown by id. " +
		"Let it read them and run `analytics-mcp sync --refresh`, or add the ids as aliases in the people file.",
	Fetch: func(ctx context.Context, s vendors.Session, add func(id, user string)) error {
		return wire.EachRow(ctx, s, users.Request(nil, period.Range{}), func(u struct{ ID, Email string }) error {
			add(u.ID, u.Email)
			return nil
		})
	},
})

type fetch = func(context.Context, vendors.Session, period.Range, *fact.Builder) error

type completion struct {
	User     string      `json:"user_id"`
	Model    string      `json:"model"`
	Requests fact.Number `json:"num_model_requests"`
	Input    fact.Number `json:"input_tokens"`
	Output   fact.Number `json:"output_tokens"`
}

func fetchCompletions(groupBy ...string) fetch {
	return func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
		r := completions.Request(completionsArgs{GroupBy: groupBy}, days)
		return eachResult(ctx, s, r, out, func(day period.Day, c completion) error {
			return out.Add(day, []string{c.User, c.User, c.Model}, c.Input.Plus(c.Output), c.Requests)
		})
	}
}

type cost struct {
	User     string `json:"user_id"`
	LineItem string `json:"line_item"`
	Amount   *struct {
		Value    fact.Number `json:"value"`
		Currency string      `json:"currency"`
	} `json:"amount"`
}

func fetchCosts(groupBy ...string) fetch {
	return func(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
		var freeRows int
		var anyAmount bool
		err := eachResult(ctx, s, costs.Request(costsArgs{GroupBy: groupBy}, days), out, func(day period.Day, c cost) error {
			if c.Amount == nil {
				freeRows++
				return nil
			}
			anyAmount = true
			if !strings.EqualFold(cmp.Or(c.Amount.Currency, "usd"), "usd") {
				return fmt.Errorf("a cost is in %.20q, not US dollars", c.Amount.Currency)
			}
			return out.Add(day, []string{c.User, c.User, modelOf(c.LineItem)}, c.Amount.Value)
		})
		if err == nil && !anyAmount && freeRows >= maxFreeRows {
			return s.Account().Client.Garbled(errors.New("none of its costs has an amount"))
		}
		return err
	}
}

// fetchCostsByUser does without users if OpenAI refuses them, but not once it has sent some, which would then count twice.
func fetchCostsByUser(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	err := fetchCosts("user_id", "line_item")(ctx, s, days, out)
	if refusal, ok := errors.AsType[*wire.Error](err); !ok || refusal.Status != http.StatusBadRequest || out.People() > 0 {
		return err
	}
	out.Note = notByUser
	return fetchCosts("line_item")(ctx, s, days, out)
}
