package copilotsim

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	usersReport, totalsReport = "users", "totals"
	linkLifetime              = time.Hour
	peoplePerFile             = 1000
)

// The first days on which billing has credits, and on which lines have credits and clients.
var (
	billedSince  = period.Date(2026, time.June, 1)
	creditsSince = period.Date(2026, time.June, 19)
	clientsSince = period.Date(2026, time.September, 22)
)

func (o Options) checkPolicy(c *sim.Call) *sim.Refusal {
	if o.PolicyOff {
		return sim.Refuse(http.StatusForbidden, "The 'Copilot usage metrics' policy must be enabled to use this API")
	}
	return c.Check()
}

// links gives one answer for a day that is not published and for a day on which nobody was active.
func (o Options) links(report string) sim.Endpoint {
	return func(c *sim.Call) (sim.Reply, *sim.Refusal) {
		c.Require("day")
		day := c.Day("day", 0)
		switch refused := o.checkPolicy(c); {
		case refused != nil:
			return sim.Reply{}, refused
		case day < c.Today() && day >= c.Today()-365 && len(Of(c.Usage(day)).Uses) > 0:
			return sim.OK(sim.Object{"download_links": sign(c, report, day.Only()), "report_day": day})
		case o.Organization:
			return sim.Reply{Status: http.StatusNoContent}, nil
		default:
			return sim.Reply{}, sim.Refuse(http.StatusNotFound, "No report available for this day")
		}
	}
}

func (o Options) latest(c *sim.Call) (sim.Reply, *sim.Refusal) {
	if refused := o.checkPolicy(c); refused != nil {
		return sim.Reply{}, refused
	}
	last := c.Today() - 1
	for c.Withheld(last) {
		last--
	}
	days := period.Ending(last, 28)
	return sim.OK(sim.Object{"download_links": sign(c, usersReport, days), "report_start_day": days.Start, "report_end_day": days.End})
}

func files(c *sim.Call, report string) int {
	if report == totalsReport {
		return 1
	}
	return 2 + len(c.Company().Members)/peoplePerFile
}

func signature(path string, expires int64) string {
	return strconv.FormatUint(uint64(sim.Roll(uint64(expires), path)), 36)
}

func sign(c *sim.Call, report string, days period.Range) (links []string) {
	expires := c.Now.Add(linkLifetime).Unix()
	for part := range files(c, report) {
		path := fmt.Sprintf("%s/%d/%d/%d", report, days.Start, days.End, part)
		links = append(links, c.URL(reportHosts[part%len(reportHosts)], fmt.Sprintf("/reports/%s?se=%d&sig=%s", path, expires, signature(path, expires))))
	}
	return links
}

func download(c *sim.Call) (sim.Reply, *sim.Refusal) {
	expires, _ := strconv.ParseInt(c.Text("se"), 10, 64) // anything else has expired
	if c.Header.Get("Authorization") != "" || c.Text("sig") != signature(c.Path, expires) || c.Now.Unix() > expires {
		return sim.Reply{Status: http.StatusForbidden, Body: []byte("<Error><Code>AuthenticationFailed</Code></Error>")}, nil
	}
	number := func(name string) int {
		n, _ := strconv.Atoi(c.Wildcards[name]) // the path is signed
		return n
	}
	days := period.Range{Start: period.Day(number("first")), End: period.Day(number("last"))}
	if c.Wildcards["report"] == totalsReport {
		return sim.Lines([]totalsLine{totalsOf(days.Start, Of(c.Usage(days.Start)).Uses)}), nil
	}
	var lines []line
	parts := files(c, usersReport)
	part := number("part")
	for day := range days.Days() {
		for i, use := range Of(c.Usage(day)).Uses {
			// The first person's line is in every file.
			if i%parts == part || i == 0 {
				lines = append(lines, lineOf(day, use))
			}
		}
	}
	return sim.Lines(lines), nil
}

type totalsLine struct {
	Day    period.Day `json:"day"`
	Active int        `json:"daily_active_users"`
	Counts
}

func totalsOf(day period.Day, uses []Use) totalsLine {
	totals := totalsLine{Day: day}
	for _, use := range uses {
		if !use.onlyReviewed() {
			totals.Active++
		}
		for _, w := range use.Work {
			totals.add(w.Counts)
		}
	}
	return totals
}

type line struct {
	Day     period.Day      `json:"day"`
	ID      int             `json:"user_id"`
	Login   string          `json:"user_login"`
	Credits *sim.Millionths `json:"ai_credits_used,omitempty"`
	Counts
	IDEs      []entry   `json:"totals_by_ide"`
	Features  []entry   `json:"totals_by_feature"`
	Languages []entry   `json:"totals_by_language_feature"`
	Models    []entry   `json:"totals_by_model_feature"`
	CLI       *requests `json:"totals_by_cli,omitempty"`
	Clients   []client  `json:"totals_by_client,omitzero"`

	AgentsWindow agentsWindow `json:"totals_by_vscode_agent,omitzero"`
	Reviewed     bool         `json:"used_copilot_code_review_passive,omitempty"`
}

type agentsWindow struct {
	Sessions int64 `json:"session_count"`
	Messages int64 `json:"total_user_messages"`
}

type labels struct {
	IDE      string `json:"ide,omitempty"`
	Language string `json:"language,omitempty"`
	Model    string `json:"model,omitempty"`
	Feature  string `json:"feature,omitempty"`
}

type entry struct {
	labels
	Counts
}

type requests struct {
	Count  int64 `json:"request_count"`
	Tokens struct {
		Prompt int64 `json:"prompt_tokens_sum"`
		Output int64 `json:"output_tokens_sum"`
	} `json:"token_usage"`
}

func (r *requests) add(c Calls) {
	r.Count += c.Requests
	r.Tokens.Prompt += c.Input
	r.Tokens.Output += c.Output
}

type client struct {
	Name string `json:"client"`
	requests
	Models []modelRequests `json:"totals_by_model"`
}

type modelRequests struct {
	Model string `json:"model"`
	Mode  string `json:"model_selection_mode"`
	requests
}

func lineOf(day period.Day, use Use) line {
	l := line{Day: day, ID: idOf(use.Member), Login: cmp.Or(use.FormerLogin, Login(use.Member)), Reviewed: use.Reviewed}
	l.AgentsWindow = agentsWindow{(use.AgentsWindow + 9) / 10, use.AgentsWindow}
	var ides, features, languages, models sim.Tally[labels, entry]
	for _, w := range use.Work {
		tally := func(into *sim.Tally[labels, entry], name string, key labels) {
			if name != "" {
				into.At(key, entry{labels: key}).add(w.Counts)
			}
		}
		l.add(w.Counts)
		tally(&ides, w.IDE, labels{IDE: w.IDE})
		tally(&features, w.Feature, labels{Feature: w.Feature})
		tally(&languages, w.Language, labels{Language: w.Language, Feature: w.Feature})
		tally(&models, w.Model, labels{Model: w.Model, Feature: w.Feature})
	}
	l.IDEs = sim.List(ides.Rows)
	l.Features = sim.List(features.Rows)
	l.Languages = sim.List(languages.Rows)
	l.Models = sim.List(models.Rows)

	var clients sim.Tally[string, client]
	for _, calls := range use.Calls {
		c := clients.At(calls.Client, client{Name: calls.Client})
		model := modelRequests{Model: calls.Model, Mode: calls.Mode}
		c.add(calls)
		model.add(calls)
		c.Models = append(c.Models, model)
		if c.Name == commandLine {
			l.CLI = new(c.requests)
		}
	}
	if day >= clientsSince {
		l.Clients = sim.List(clients.Rows)
	}
	if day >= creditsSince {
		l.Credits = new(sim.Millionths(use.credits()))
	}
	return l
}
