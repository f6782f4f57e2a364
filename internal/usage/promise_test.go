package usage_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"pgregory.net/rapid"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/usage"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/report"
	"github.com/analyticsmcp/analytics-mcp/vendors/all"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf/windsurfsim"
)

// anyQuestion draws a question that at least one vendor can answer.
func (on vendorSet) anyQuestion(periods ...string) *rapid.Generator[report.Question] {
	return rapid.Custom(func(t *rapid.T) report.Question {
		some := func(name string, most int, values ...string) []string {
			return rapid.SliceOfNDistinct(rapid.SampledFrom(values), 0, most, rapid.ID).Draw(t, name)
		}
		q := report.Question{
			Metric:     rapid.SampledFrom(fact.Metrics).Filter(on.offersUsage).Draw(t, "metric"),
			PeriodArgs: usage.PeriodArgs{Period: rapid.SampledFrom(periods).Draw(t, "period")},
			Compare:    rapid.Bool().Draw(t, "compare"),
		}
		try := func(change func(*report.Question)) {
			changed := q
			if change(&changed); len(on.able(changed)) > 0 {
				q = changed
			}
		}
		try(func(q *report.Question) { q.Vendors = some("vendors", 2, on...) })
		for _, d := range some("group_by", 4, "user", "day", "model", "team", "vendor", "week", "editor", "month", "language", "project", "agent") {
			try(func(q *report.Question) { q.GroupBy = append(slices.Clone(q.GroupBy), fact.Dimension(d)) })
		}
		for _, filter := range some("filters", 1, "users", "teams", "models") {
			try(func(q *report.Question) {
				switch filter {
				case "users":
					q.Users = some(filter, 2, "ANA.moreira@example.com", "bo.lindqvist@example.com", "ci-bot", "nobody@example.com")
				case "teams":
					q.Teams = some(filter, 2, "platform", "Web", "(no team)")
				default:
					q.Models = some(filter, 2, "Claude-Sonnet-4-5", "gemini-3-pro", "gpt-5.1", "gpt-5.4")
				}
			})
		}
		return q
	})
}

// mishap spoils some of a vendor's replies, after letting a few through.
type mishap struct {
	Vendor, Kind string
	After, Times int
}

func (on vendorSet) anyMishap() *rapid.Generator[mishap] {
	kinds := []string{"repeated page", "shortened range", "500", "drop", "html", "wrong shape", "cut body", "429", "slow", "very slow", "silence"}
	return rapid.Custom(func(t *rapid.T) mishap {
		return mishap{
			Vendor: rapid.SampledFrom(on).Draw(t, "vendor"), Kind: rapid.SampledFrom(kinds).Draw(t, "kind"),
			After: rapid.IntRange(0, 2).Draw(t, "after"), Times: rapid.IntRange(1, 4).Draw(t, "times"),
		}
	})
}

// byVendor counts something for each vendor.
type byVendor struct {
	mu     sync.Mutex
	counts map[string]int
}

func (c *byVendor) add(vendor string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts = map[string]int{}
	}
	c.counts[vendor]++
}

// unreliable stands between the processes and the vendors. A spoilt request still spends the vendor's quota.
type unreliable struct {
	throttled atomic.Int64
	spoilt    *byVendor

	mu       sync.Mutex
	mishaps  map[string]mishap
	lastPage map[string]sim.Reply
}

func (u *unreliable) arrange(m mishap) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.mishaps[m.Vendor] = m
}

// due returns the kind of mishap that befalls a request, if any.
func (u *unreliable) due(r sim.Request) (kind string) {
	m := u.mishaps[r.Vendor]
	if m.After > 0 {
		m.After--
	} else if m.Times > 0 && (r.FollowUp || m.Kind != "repeated page") {
		m.Times, kind = m.Times-1, m.Kind
		u.spoilt.add(r.Vendor)
	}
	u.mishaps[r.Vendor] = m
	return kind
}

func (u *unreliable) intercept(r sim.Request, honest func() sim.Reply) sim.Reply {
	u.mu.Lock()
	defer u.mu.Unlock()
	kind, query := u.due(r), withoutPage(r)
	if kind == "shortened range" {
		shorten(r)
	}
	reply := honest()
	if reply.Status == http.StatusTooManyRequests {
		u.throttled.Add(1)
	}
	before := u.lastPage[query]
	u.lastPage[query] = reply
	switch kind {
	case "repeated page":
		return before
	case "500":
		return sim.Reply{Status: http.StatusInternalServerError}
	case "429":
		return sim.Reply{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"30"}}}
	case "drop":
		return sim.Reply{Drop: true}
	case "html":
		return sim.Reply{Body: []byte("<html>Sign in</html>")}
	case "wrong shape":
		return sim.Reply{Body: []byte(`{"result": []}`)}
	case "cut body":
		reply.Body = reply.Body[:len(reply.Body)/2]
	}
	reply.Delay = map[string]time.Duration{"slow": 10 * time.Second, "very slow": time.Minute, "silence": time.Hour}[kind]
	return reply
}

var (
	pageParameter = regexp.MustCompile(`(^|&)(page|cursor|page_cursor|after|after_id)=[^&]*|"page":\d+`)
	cursorDates   = regexp.MustCompile(`"endDate":(\d+).*"startDate":(\d+)`)
)

// withoutPage is the same for every page of one query.
func withoutPage(r sim.Request) string {
	return r.Vendor + r.Path + pageParameter.ReplaceAllString("&"+r.Query.Encode()+"&"+string(r.Body), "")
}

// shorten changes a request to one for its last day, or at Copilot for the day before, where the reply shows which days it is
// about. From the other vendors, fewer days look like less usage.
func shorten(r sim.Request) {
	switch r.Vendor {
	case "augment", "scopix":
		if start := r.Query.Get("start_date"); start != "" {
			r.Query.Set("start_date", r.Query.Get("end_date")[:len(time.DateOnly)]+start[len(time.DateOnly):])
		}
	case "openai":
		if end, err := strconv.ParseInt(r.Query.Get("end_time"), 10, 64); err == nil {
			r.Query.Set("start_time", fmt.Sprint(period.DayOf(time.Unix(end-1, 0)).Start().Unix()))
		}
	case "cursor":
		if dates := cursorDates.FindSubmatch(r.Body); dates != nil {
			end, _ := strconv.ParseInt(string(dates[1]), 10, 64) // it is all digits
			copy(dates[2], fmt.Sprint(period.DayOf(time.UnixMilli(end)).Start().UnixMilli()))
		}
	case "copilot":
		if day, err := time.Parse(time.DateOnly, r.Query.Get("day")); err == nil {
			r.Query.Set("day", (period.DayOf(day) - 1).String())
		}
	}
}

// episode is a wait, perhaps a restart and some mishaps, and then questions that are asked at once, one of each process.
type episode struct {
	Wait      time.Duration
	Restart   bool
	Mishaps   []mishap
	Questions []report.Question
}

func (on vendorSet) anyEpisode() *rapid.Generator[episode] {
	waits := []time.Duration{0, 5 * time.Second, 2 * time.Minute, 20 * time.Minute, 2 * time.Hour, 13 * time.Hour, 50 * time.Hour}
	question := on.anyQuestion("last_3_days", "yesterday", "this_week", "today", "last_week", "2026-11-16", "last_7_days")
	return rapid.Custom(func(t *rapid.T) episode {
		return episode{
			Wait: rapid.SampledFrom(waits).Draw(t, "wait"), Restart: rapid.Bool().Draw(t, "restart"),
			Mishaps: rapid.SliceOfN(on.anyMishap(), 0, 3).Draw(t, "mishaps"), Questions: rapid.SliceOfN(question, 1, 3).Draw(t, "questions"),
		}
	})
}

func withEveryone(t *testing.T, s *apptest.Fixture) func(*app.Config) {
	return questionPeople(t, string(s.PeopleCSV()))
}

func tryReport(p *apptest.Process, q report.Question) (report apptest.Report, err error) {
	arguments, err := json.Marshal(q)
	if err != nil {
		return report, err
	}
	result, err := p.Try("usage_report", string(arguments))
	if err != nil {
		return report, err
	}
	return report, json.Unmarshal(result.Structured, &report)
}

// assertTrue checks a complete answer against the simulator's own rows.
func assertTrue(t assert.TestingT, s *apptest.Fixture, acus bool, q report.Question, report apptest.Report) {
	var answered []string
	for _, source := range report.Sources {
		if source.Status != answer.Unsupported {
			answered = append(answered, source.Vendor)
		}
	}
	assert.Equal(t, vendorsOn(s).able(q), answered, "%+v", q)
	rows, totals := trueAnswer(s, acus, q, report.Period, report.Previous)
	assert.Equal(t, totals, reported(q.Metric, nil, report.Totals), "%+v", q)
	if shown := reported(q.Metric, q.GroupBy, report.Rows); report.NextOffset == 0 {
		assert.Equal(t, rows, shown, "%+v", q)
	} else {
		assert.Subset(t, rows, shown, "%+v", q)
	}
	for _, row := range slices.Concat(report.Rows, report.Totals) {
		if !row.Previous.IsZero() {
			assert.Equal(t, inMillionths(row.Value)-inMillionths(row.Previous), inMillionths(row.Change), "%+v", q)
		}
	}
}

// explainsItsUsers reports whether an answer depends on who is who, and says that it has only ids for some of them.
func explainsItsUsers(q report.Question, report apptest.Report) bool {
	needed := neededBy(q)
	byPerson := q.Metric == fact.ActiveUsers || slices.Contains(needed, "user") || slices.Contains(needed, "team")
	return byPerson && strings.Contains(strings.Join(report.Notes, " "), "member list could not be read")
}

func TestEveryCompleteAnswerIsRightAndNoVendorIsOverrun(t *testing.T) {
	assert.Len(t, all.Vendors(), len(usualVendors)+len(otherVendors), "every vendor is in one of the two sets")
	// In a smaller set, each vendor meets more mishaps, and one that fails spoils fewer answers.
	for _, on := range []vendorSet{usualVendors, otherVendors} {
		t.Run(strings.Join(on, " "), func(t *testing.T) { checkPromises(t, on) })
	}
}

func checkPromises(t *testing.T, on vendorSet) {
	var asked, complete atomic.Int64
	var spoilt, checked byVendor
	rapid.Check(t, func(rt *rapid.T) {
		strategy := rapid.SampledFrom([]string{"CREDITS", "ACU"}).Draw(rt, "strategy")
		episodes := rapid.SliceOfN(on.anyEpisode(), 2, 5).Draw(rt, "episodes")
		apptest.Run(t, unchanging(sim.Options{People: 5, PageRows: 12, Vendors: []any{windsurfsim.Options{Strategy: strategy}}}), func(t *testing.T, s *apptest.Fixture) {
			on.turnOn(s)
			vendors := &unreliable{spoilt: &spoilt, mishaps: map[string]mishap{}, lastPage: map[string]sim.Reply{}}
			s.Intercept(vendors.intercept)
			teams := withEveryone(t, s)
			processes := []*apptest.Process{s.Start(teams), s.Start(teams), s.Start(teams, apptest.OneShot)}
			for _, e := range episodes {
				if time.Sleep(e.Wait); e.Restart {
					processes[0].Stop()
					processes[0] = s.Start(teams)
				}
				for _, m := range e.Mishaps {
					vendors.arrange(m)
				}
				var crowd sync.WaitGroup
				for i, q := range e.Questions {
					crowd.Go(func() {
						q.Limit = 1000
						asked.Add(1)
						if report, err := tryReport(processes[i], q); err != nil {
							assert.Regexp(rt, `\w \((unavailable|partial)\): \w`, err.Error(), "a failure names its vendor and reason")
							assert.NotContains(rt, err.Error(), "internal error")
						} else if report.Complete && !explainsItsUsers(q, report) {
							complete.Add(1)
							assertTrue(rt, s, strategy == "ACU", q, report)
							for _, vendor := range on.able(q) {
								checked.add(vendor)
							}
						}
					})
				}
				crowd.Wait()
			}
			assert.Zero(rt, vendors.throttled.Load(), "429s")
		})
	})
	t.Logf("%d of %d answers were complete. Checked: %v. Replies spoilt: %v", complete.Load(), asked.Load(), checked.counts, spoilt.counts)
	assert.Len(t, spoilt.counts, len(on), "every vendor had replies spoilt")
	assert.Len(t, checked.counts, len(on), "every vendor had answers checked")
	assert.Greater(t, complete.Load(), asked.Load()/3, "giving up is no way to keep the promise")
}

func TestDaysThatComeLateOrAreRestatedAreCaughtUpByThemselves(t *testing.T) {
	week := (period.DayOf(apptest.Noon) - 7).Week()
	anyDay := rapid.Map(rapid.IntRange(0, 4), func(i int) period.Day { return week.Start + period.Day(i) })
	question := usualVendors.anyQuestion("2026-W46", "2026-11-10", "2026-11-12")
	rapid.Check(t, func(rt *rapid.T) {
		late, lateFrom := rapid.SampledFrom(usualVendors).Draw(rt, "late"), anyDay.Draw(rt, "late from")
		restated, factor := anyDay.Draw(rt, "restated"), rapid.SampledFrom([]float64{0.5, 2}).Draw(rt, "factor")
		questions, daysApart := rapid.SliceOfN(question, 1, 3).Draw(rt, "questions"), rapid.IntRange(0, 4).Draw(rt, "days apart")
		lasting := rapid.Bool().Draw(rt, "lasting")
		apptest.Run(t, sim.Options{People: 5}, func(t *testing.T, s *apptest.Fixture) {
			p := s.Start(withEveryone(t, s), func(c *app.Config) { c.Lasting = lasting })
			ask := func(q report.Question) apptest.Report {
				q.Limit, q.Compare = 1000, false
				report, err := tryReport(p, q)
				assert.NoError(rt, err)
				assert.True(rt, report.Complete, "%+v", report.Sources)
				return report
			}
			s.Withhold(late, period.Range{Start: lateFrom, End: week.End})
			for _, q := range questions {
				ask(q)
				time.Sleep(time.Duration(daysApart)*24*time.Hour + time.Hour)
			}
			s.Publish(late)
			s.Restate(restated, factor)

			time.Sleep(time.Since(week.Start.Start())) // every copy is now as old as its day was
			for _, q := range questions {
				ask(q)
				time.Sleep(time.Hour)
				q.Compare = false
				assertTrue(rt, s, false, q, ask(q))
			}
		})
	})
}

// offersUsage is false of spend_usd, which has properties of its own.
func (on vendorSet) offersUsage(m fact.Metric) bool {
	return len(on.able(report.Question{Metric: m})) > 0
}
