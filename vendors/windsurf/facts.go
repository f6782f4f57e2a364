package windsurf

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// flexCredits is the part of the credits that seats do not cover.
const flexCredits fact.Metric = "flex_credits"

var units = map[string]string{"CREDITS": creditUnit, "ACU": acuUnit}

// There is only the finest grain, since it costs the same one query as any other.
var consumed = &vendors.Dataset{
	Name: "consumption", Schedule: hourly, Adjust: scale, Caveat: suspectUnit,
	Feeds: []*vendors.Feed{{
		Name: "user_model_ide_day", Endpoint: consumption, People: true, Fetch: fetch,
		Shape: fact.Shape{
			Dimensions: []fact.Dimension{fact.User, fact.UserID, fact.Model, fact.Editor},
			Metrics:    []fact.Metric{fact.Credits, flexCredits, fact.Messages},
			Daily:      true,
		},
	}},
}

// row is a row of consumption, dated by a Timestamp.
type row[Timestamp comparable] struct {
	Timestamp   Timestamp `json:"timestamp,omitzero"`
	UserID      string    `json:"user_id,omitempty"`
	UserEmail   string    `json:"user_email,omitempty"`
	Model       string    `json:"model_uid,omitempty"`
	IDE         string    `json:"ide,omitempty"`
	Consumption figures   `json:"consumption"`
}

type metadata struct {
	Strategy  string `json:"billing_strategy"`
	Freshness string `json:"data_freshness,omitempty"`
	TeamID    string `json:"team_id,omitempty"`
}

func fetch(ctx context.Context, s vendors.Session, days period.Range, out *fact.Builder) error {
	args := consumptionArgs{
		query:   query{Dates: wire.DatesOf(days), Product: "agent", Granularity: "daily"},
		GroupBy: []string{"user", "model_uid", "ide"},
	}
	var sent sentFigures
	err := wire.EachPage(ctx, s, consumption.Request(args, days), func(p wire.Page) error {
		if err := readMetadata(p, out); err != nil {
			return err
		}
		if err := wire.DecodeRows(p, func(r row[period.Day]) error {
			sent.add(r.Consumption)
			credits, flex, messages := r.Consumption.in(out.Unit)
			return out.Add(r.Timestamp, []string{cmp.Or(r.UserEmail, r.UserID), r.UserID, r.Model, r.IDE}, credits, flex, messages)
		}); err != nil {
			return err
		}
		return sent.checkNames(p, out.Unit)
	})
	if err != nil {
		return err
	}
	if err := sent.check(out.Unit); err != nil {
		return s.Account().Client.Garbled(err)
	}
	return nil
}

func readMetadata(p wire.Page, out *fact.Builder) error {
	about, err := wire.Field[metadata](p.Body, "metadata")
	switch {
	case err != nil:
		return err
	case about.Strategy == "":
		return errors.New(`it has no "billing_strategy"`)
	case out.Extra == nil:
		out.Extra = map[string]string{"billing_strategy": about.Strategy, "data_freshness": about.Freshness, "team_id": about.TeamID}
		out.AsOf, _ = period.ParseInstant(about.Freshness)
		out.Unit = units[about.Strategy]
		if out.Unit == "" {
			out.NoUnit = fmt.Sprintf("Windsurf bills this team by %q, which is neither credits nor ACUs; windsurf_consumption shows its rows as sent",
				plain.Line(about.Strategy, 40))
		}
	case out.Extra["billing_strategy"] != about.Strategy:
		return errors.New("its pages differ in billing strategy")
	}
	return nil
}
