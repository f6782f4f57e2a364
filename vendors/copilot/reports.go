package copilot

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// A report takes up to two days to appear, and often less, so the schedule has no Lag: each fetch finds out.
var reportSchedule = period.Schedule{Cadence: 3 * time.Hour, Lookback: 365, RestatedFor: settlingDays}

// GitHub falls back to the last two.
var reportHosts = []string{
	"copilot-reports.github.com", "copilot-reports.*.ghe.com", "copilot-reports-*.b01.azurefd.net", "usagereports*.blob.core.windows.net",
}

// These endpoints answer with signed links, so none is a tool.
var (
	usersReport        = reportEndpoint("users_report", "users-1-day")
	enterpriseReport   = reportEndpoint("enterprise_report", "enterprise-1-day")
	organizationReport = reportEndpoint("organization_report", "organization-1-day")
	latestReport       = reportEndpoint("latest_report", "users-28-day/latest")
)

func reportEndpoint(name, path string) *wire.Endpoint {
	return &wire.Endpoint{
		Name: name, Path: ownerPath + "copilot/metrics/reports/" + path, Dates: wire.DateRule{MaxDays: 1}, SendDays: wire.OneDay("day"),
		RateLimit: apiLimit, Schedule: reportSchedule, Required: []string{"download_links"}, NoReport: noReport,
		Answered: func(p wire.Page) (period.Range, bool) {
			day, err := wire.Field[period.Day](p.Body, "report_day")
			return day.Only(), err == nil
		},
	}
}

// noReport takes no other 404 for an empty day, as a wrong name or a missing scope gets one too.
func noReport(r wire.Refusal) bool {
	body := bytes.TrimSpace(r.Body)
	switch r.Status {
	case http.StatusOK:
		return len(body) == 0 || body[0] == '"' && json.Valid(body)
	case http.StatusNotFound:
		return strings.Contains(strings.ToLower(r.Said), "no report")
	default:
		return r.Status == http.StatusNoContent
	}
}

type reportLinks struct {
	Links   []string   `json:"download_links"`
	LastDay period.Day `json:"report_end_day"`
}

// linksOf returns no links where there is no report.
func linksOf(ctx context.Context, s vendors.Session, r wire.Request) (report reportLinks, err error) {
	err = wire.Whole(ctx, s, r, func(sent reportLinks) error {
		report = sent
		return nil
	})
	if errors.Is(err, wire.ErrNoReport) {
		err = nil
	}
	return report, err
}

// eachLine streams every file of a day's report.
func eachLine[Line any](ctx context.Context, s vendors.Session, e *wire.Endpoint, day period.Day, add func(Line) error) error {
	report, err := linksOf(ctx, s, e.Request(nil, day.Only()))
	if err != nil {
		return err
	}
	for _, link := range report.Links {
		checked, err := s.Account().Client.CheckLink(link, reportHosts)
		if err != nil {
			return err
		}
		if err := wire.Download(ctx, s, checked, add); err != nil {
			return err
		}
	}
	return nil
}

// present is 1 in the rows by editor of whoever used their seat, so that someone whose figures are all 0 still counts as active.
const present fact.Metric = "present"

// The feeds of reports, in order.
const (
	creditsFeed = iota
	callsFeed
	languagesFeed
	editorsFeed
)

var reports = &vendors.Dataset{
	Name: "reports", Schedule: reportSchedule, ByID: true, FetchAll: fetchReport,
	Feeds: []*vendors.Feed{
		creditsFeed: {Name: "user_day", Endpoint: usersReport, Shape: byUser(nil, fact.Credits, fact.CostUSD)},
		callsFeed: {
			Name: "user_client_model_day", Endpoint: usersReport, Shape: byUser([]fact.Dimension{fact.Editor, fact.Model}, fact.Tokens, fact.Requests),
		},
		languagesFeed: {
			Name: "user_language_day", Endpoint: usersReport,
			Shape: byUser([]fact.Dimension{fact.Language}, fact.LinesOfCode, fact.Completions, fact.CompletionsAccepted),
		},
		editorsFeed: {
			Name: "user_editor_day", Endpoint: usersReport, People: true,
			Shape: byUser([]fact.Dimension{fact.Editor}, fact.Messages, fact.LinesOfCode, present),
		},
	},
}

func byUser(and []fact.Dimension, metrics ...fact.Metric) fact.Shape {
	return fact.Shape{Dimensions: append([]fact.Dimension{fact.User, fact.UserID}, and...), Metrics: metrics, Daily: true}
}

func fetchReport(ctx context.Context, s vendors.Session, days period.Range, out []*fact.Builder) error {
	day := days.Start
	today := period.DayOf(time.Now())
	lines := newLineReader(out)
	if day != today {
		if err := eachLine(ctx, s, usersReport, day, lines.add); err != nil {
			return err
		}
	}
	if len(lines.seen) > 0 {
		lines.markUnknown(days)
		return nil
	}
	pending, err := unpublished(ctx, s, day, today)
	if pending {
		for _, feed := range out {
			feed.Pending(days)
		}
	}
	return err
}

// unpublished tells "not yet" from "nobody", for which GitHub has one reply. The latest report shows how far it has got,
// but is believed only for its own length: it may stand still where nobody uses Copilot any more.
func unpublished(ctx context.Context, s vendors.Session, day, today period.Day) (bool, error) {
	const latestDays = 28
	if age := today - day; age <= settlingDays || age > latestDays {
		return age <= settlingDays, nil
	}
	latest, err := linksOf(ctx, s, latestReport.Request(nil, period.Range{}))
	return latest.LastDay != 0 && latest.LastDay < day, err
}
