package alert_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/app"
	"github.com/analyticsmcp/analytics-mcp/internal/app/apptest"
	"github.com/analyticsmcp/analytics-mcp/internal/budget"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/alert"
	"github.com/analyticsmcp/analytics-mcp/internal/budget/budgetfile"
	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/limits"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment/augmentsim"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	day     = 24 * time.Hour
	address = "https://s3cret-host.example.com/s3cret-path"
)

var today = period.DayOf(apptest.Noon)

// company has n people, p0@example.com and on, who each spend $1 a day, and the first of them $30 on some days.
func company(n int, spikes ...period.Day) sim.Options {
	return sim.Options{People: 1, Edit: func(d period.Day, u *sim.Usage) {
		*u = sim.Usage{}
		uses := make([]augmentsim.CreditUse, n)
		for i := range uses {
			uses[i] = augmentsim.CreditUse{User: fmt.Sprintf("p%d@example.com", i), Model: "m", Credits: 1000}
		}
		for _, spike := range spikes {
			if d == spike {
				uses[0].Credits = 30_000
			}
		}
		augmentsim.Of(u).Credits = uses
	}}
}

// start has Augment alone on, and the first person in a team.
func start(t *testing.T, s *apptest.Fixture, team, lines string) *apptest.Process {
	s.Only("augment")
	s.Settings["AUGMENT_USD_PER_CREDIT"] = "0.001"
	return s.Start(apptest.OneShot, files(t, team, lines))
}

func files(t *testing.T, team, lines string) func(*app.Config) {
	directory, err := people.Parse([]byte("email,team\np0@example.com," + team))
	require.NoError(t, err)
	budgets, err := budgetfile.Parse([]byte("name,usd_per_month\n" + lines))
	require.NoError(t, err)
	return func(c *app.Config) { c.People, c.Budgets = people.Fixed(directory), budgetfile.Fixed(budgets) }
}

// told returns what a check tells, or "".
func told(t *testing.T, p *apptest.Process) (text string) {
	t.Helper()
	_, err := p.Alerts.Check(p.Context, nil, func(m alert.Message) error {
		text = m.String()
		return nil
	})
	require.NoError(t, err)
	return text
}

// channel is a webhook's far end. It answers with status, or fails if that is 0.
type channel struct {
	mu     sync.Mutex
	status int
	body   string
	// takes, if set, is how many posts it takes before it fails.
	takes int
	posts []string
}

func (c *channel) RoundTrip(r *http.Request) (*http.Response, error) {
	time.Sleep(time.Second)
	c.mu.Lock()
	defer c.mu.Unlock()
	var post struct{ Text string }
	if err := json.NewDecoder(r.Body).Decode(&post); err != nil || c.status == 0 || c.takes > 0 && len(c.posts) == c.takes {
		return nil, errors.New("no way to " + r.URL.String())
	}
	c.posts = append(c.posts, post.Text)
	reply := httptest.NewRecorder()
	http.Redirect(reply, r, address+"/moved", c.status)
	reply.Body.WriteString(c.body)
	return reply.Result(), nil
}

func (c *channel) webhook(t *testing.T) *alert.Webhook {
	w, err := alert.NewWebhook(func(name string) string { return map[string]string{alert.WebhookSetting: address}[name] }, c)
	require.NoError(t, err)
	return w
}

func post(p *apptest.Process, w *alert.Webhook) error {
	_, err := p.Alerts.Check(p.Context, w, func(alert.Message) error { return nil })
	return err
}

func TestEachThresholdIsToldOnceAMonth(t *testing.T) {
	apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
		p := start(t, s, "Web", "Web,25\ncompany,100\n")
		var news []string
		for range 14 {
			if _, line, ok := strings.Cut(told(t, p), "\n"); ok {
				news = append(news, period.DayOf(time.Now()).String()+" "+line)
			}
			time.Sleep(day)
		}
		assert.Equal(t, []string{
			"2026-11-18 - The budget of team Web is heading over on 2026-11-26: $18.00 of $25.00 (72%) so far, and about $30.00 by 2026-11-30.",
			"2026-11-20 - The budget of team Web is heading over on 2026-11-26: $20.00 of $25.00 (80%) so far, and about $30.00 by 2026-11-30.",
			"2026-11-25 - The budget of team Web is used up: $25.00 of $25.00 (100%).",
			"2026-12-01 - The budget of team Web is heading over on 2026-12-26: $1.00 of $25.00 (4%) so far, and about $31.00 by 2026-12-31.",
		}, news)

		time.Sleep(95 * day)
		told(t, p)
		notes, err := p.Store.Entries(p.Context, "alert/")
		require.NoError(t, err)
		require.Len(t, notes, 1, "the old ones are cleared")
	})
}

func TestNoLesserThresholdFollowsAGraver(t *testing.T) {
	apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
		assert.Contains(t, told(t, start(t, s, "Web", "Web,10\n")), "1 new alert.")
		s.Settings["AUGMENT_USD_PER_CREDIT"] = "0.0005"
		p := s.Start(apptest.OneShot, files(t, "Web", "Web,10\n"))
		budgets, err := p.Alerts.Limits.Ask(p.Context, limits.Question{})
		require.NoError(t, err)
		require.Equal(t, budget.HeadingOver, budgets.All[0].Status)
		assert.Empty(t, told(t, p))
	})
}

func TestALimitIsToldOnceForEachAmount(t *testing.T) {
	apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
		assert.Contains(t, told(t, start(t, s, "Web", "Web,10\n")), "used up: $18.00 of $10.00")
		assert.Contains(t, told(t, start(t, s, "Web", "Web,15\n")), "used up: $18.00 of $15.00")
		assert.Empty(t, told(t, start(t, s, "Web", "Web,15.00\n")))
		assert.Empty(t, told(t, start(t, s, "Web", "Web,10\n")))
	})
}

func TestWhatAnEarlierReleaseToldCountsAtThePresentAmount(t *testing.T) {
	for _, present := range []string{"Web,10\n", "Web,500\n"} {
		apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
			p := start(t, s, "Web", present)
			for _, threshold := range []string{"near", "heading", "used-up"} {
				require.NoError(t, p.Store.PutEntry(p.Context, store.Entry{Name: "alert/budgets/web/team/usd/2026-11-30/" + threshold, At: time.Now()}))
			}
			assert.Empty(t, told(t, p))
			assert.Contains(t, told(t, start(t, s, "Web", "Web,15\n")), "used up: $18.00 of $15.00")
		})
	}
}

func TestAMonthIsWatchedWhileItsLastDayIsOpen(t *testing.T) {
	lastDay := today.Month().End
	const news = "1 new alert.\n- The company's budget is used up for November 2026: $59.00 of $50.00 (118%)."
	for daysLater, want := range map[period.Day]string{1: news, 2: news, 3: ""} {
		apptest.Run(t, company(1, lastDay), func(t *testing.T, s *apptest.Fixture) {
			time.Sleep(time.Until((lastDay + daysLater).Start().Add(time.Hour)))
			p := start(t, s, "Web", "company,50\nWeb,70\n")
			require.NoError(t, p.Store.PutEntry(p.Context, store.Entry{Name: "alert/augment/p0@example.com/spike/2026-11-30", At: time.Now()}))
			_, got, _ := strings.Cut(told(t, p), "(UTC): ")
			assert.Equal(t, want, got, "a month that ended at 84% needs no warning")
			assert.Empty(t, told(t, p))
		})
	}
}

func TestA200ThatSaysItFailedIsNoSuccess(t *testing.T) {
	for body, posted := range map[string]bool{
		"": true, "ok": true, "1": true, `{"ok":true,"error":null}`: true, `{"errcode":0,"errmsg":"ok"}`: true, `{"code":0,"msg":"success"}`: true,
		`{"text":"the last run failed","errors":[]}`: true, `{"status":200,"code":"x"}`: true, "<html><script>onerror</script>": true,
		`{"ok":false,"error":"s3cret"}`: false, `{"success":false}`: false, `{"error":{"code":1}}`: false, `{"status":"error"}`: false,
		`{"errcode":40008}`: false, `{"code":19002}`: false, "channel_not_found": false, "invalid_payload": false,
		"Webhook message delivery failed with error: HTTP error 429": false,
	} {
		apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
			p := start(t, s, "Web", "Web,10\n")
			err := post(p, (&channel{status: http.StatusOK, body: body}).webhook(t))
			assert.Equal(t, posted, err == nil, body)
			assert.NotContains(t, fmt.Sprint(err), "s3cret")
			assert.Equal(t, posted, told(t, p) == "", body)
		})
	}
}

func TestOnlyARecentSpikeIsToldAndItsNoteNamesThePerson(t *testing.T) {
	apptest.Run(t, company(8, today-9, today-2), func(t *testing.T, s *apptest.Fixture) {
		p := start(t, s, "Web", "")
		assert.Regexp(t, `1 new alert.\n- Spike at augment: p0@example.com used 30,000 augment_credits on 2026-11-16, against a usual 1,000, mostly`, told(t, p))
		time.Sleep(day)
		assert.Empty(t, told(t, p))
		_, err := p.Store.Entry(p.Context, "alert/augment/p0@example.com/spike/2026-11-16")
		assert.NoError(t, err)
	})
}

func TestAFailedPostLosesNothingAndRevealsNoURL(t *testing.T) {
	apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
		p := start(t, s, "Web", "Web,10\n")
		for _, status := range []int{0, http.StatusTemporaryRedirect, http.StatusNotFound, http.StatusInternalServerError} {
			c := &channel{status: status}
			err := post(p, c.webhook(t))
			require.ErrorContains(t, err, "not posted")
			assert.NotContains(t, err.Error(), "s3cret")
			assert.LessOrEqual(t, len(c.posts), 1)
		}
		assert.Contains(t, told(t, p), "team Web is used up")
	})
}

func TestReplicasPostEachThingOnceAndLookEveryHour(t *testing.T) {
	apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
		time.Sleep(10*time.Hour + 30*time.Minute)
		c := &channel{status: http.StatusOK}
		ctx, cancel := context.WithTimeout(caller.With(t.Context(), caller.Caller{Name: "server:alerts", View: access.Reader}), 3*time.Hour)
		defer cancel()
		var replicas sync.WaitGroup
		for _, p := range []*apptest.Process{start(t, s, "Web", "Web,19\n"), start(t, s, "Web", "Web,19\n")} {
			replicas.Go(func() { p.Alerts.Watch(ctx, c.webhook(t), slog.New(slog.DiscardHandler)) })
		}
		replicas.Wait()
		require.Len(t, c.posts, 2)
		assert.Contains(t, c.posts[0], "heading over")
		assert.Contains(t, c.posts[1], "used up")
	})
}

func TestManyAlertsAreEachPostedOnceAndWholeThoughAPostFails(t *testing.T) {
	const headcount = 700
	apptest.Run(t, company(headcount), func(t *testing.T, s *apptest.Fixture) {
		team := "R&D <!channel> @here ``` https://evil.example " + strings.Repeat("&", 250)
		p, c := start(t, s, team, team+",15\neach person,1\n"), &channel{status: http.StatusOK, takes: 2}
		require.ErrorContains(t, post(p, c.webhook(t)), "not posted")
		assert.Contains(t, c.posts[0], "701 new alerts. Part 1 of")
		assert.Contains(t, c.posts[0], "R&amp;D &lt;!channel&gt;")

		c.takes = 0
		require.NoError(t, post(p, c.webhook(t)))
		require.Len(t, c.posts, 12)
		assert.Contains(t, c.posts[11], "The rest follow at the next check.")
		require.NoError(t, post(p, c.webhook(t)))
		assert.Empty(t, told(t, p))

		for _, text := range c.posts {
			assert.LessOrEqual(t, len(text), 4000)
			assert.NotRegexp(t, `<|@here|://|evil\.example`, text)
			assert.Equal(t, 2, strings.Count(text, "```"))
		}
		all := strings.Join(c.posts, "\n")
		assert.Equal(t, 1, strings.Count(all, strings.Repeat("&amp;", 250)+" is used up"))
		for i := range headcount {
			assert.Equal(t, 1, strings.Count(all, fmt.Sprintf("- The budget of p%d@example.com is used up: $18.00 of $1.00 (1800%%).\n", i)), i)
		}
	})
}

func TestAGapIsAlwaysReportedAndToldOnceIfItLasts(t *testing.T) {
	apptest.Run(t, company(1), func(t *testing.T, s *apptest.Fixture) {
		p := start(t, s, "Web", "Wbe,10\n")
		gaps, err := p.Alerts.Check(p.Context, nil, func(alert.Message) error { return errors.New("nothing is new") })
		require.NoError(t, err)
		assert.Regexp(t, `Not everything could be seen.*"Wbe"`, alert.Unseen(gaps))

		time.Sleep(day)
		assert.Regexp(t, `not seen everything since 2026-11-18 \(budgets file\).\n.*"Wbe"`, told(t, p))
		time.Sleep(day)
		assert.Empty(t, told(t, p))
	})
}

func TestAWebhookMustBeHTTPSOrOnLoopback(t *testing.T) {
	for url, ok := range map[string]bool{address: true, "http://127.0.0.1:1/s3cret": true, "http://example.com/s3cret": false, "s3cret": false, "https://%s3cret": false} {
		_, err := alert.NewWebhook(func(name string) string { return map[string]string{alert.WebhookSetting: url}[name] }, nil)
		assert.Equal(t, ok, err == nil, url)
		assert.NotContains(t, fmt.Sprint(err), "s3cret")
	}
}
