package scopixsim

import (
	"iter"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

// Day is the whole company's use of Scopix in a day. Its events, files and conversations follow from these totals.
type Day struct {
	Credits  int64
	Requests int64
	// Failed is how many of the requests failed.
	Failed         int64
	InputTokens    int64
	OutputTokens   int64
	ThinkingTokens int64
}

// Of returns Scopix's part of a day.
func Of(u *sim.Usage) *Day { return sim.Part[Day](u) }

// Tokens returns the total that Scopix reports, which includes thinking.
func (u Day) Tokens() int64 { return u.InputTokens + u.OutputTokens + u.ThinkingTokens }

// Generate has no growth and ignores the company's size, so that any month comes near the plan's limit.
func (u *Day) Generate(d sim.Workday) {
	luck := d.Luck("scopix")
	requests := 3250 * d.Elapsed * luck.Between(0.8, 1.2)
	if d.Day.Weekend() {
		requests /= 4
	}
	*u = Day{
		Credits:        sim.Whole(requests * luck.Between(1.12, 1.22)),
		Requests:       sim.Whole(requests),
		Failed:         int64(requests * luck.Between(0.005, 0.025)),
		InputTokens:    sim.Whole(requests * luck.Between(520, 620)),
		OutputTokens:   sim.Whole(requests * luck.Between(180, 230)),
		ThinkingTokens: sim.Whole(requests * luck.Between(35, 55)),
	}
}

func truth(u *sim.Usage) []sim.Fact {
	d := Of(u)
	return []sim.Fact{{Values: sim.Values{fact.Credits: d.Credits * 1e6, fact.Tokens: d.Tokens(), fact.Requests: d.Requests}}}
}

type operation struct {
	name, endpoint, keyID string
	milliseconds          int64
}

const (
	pipelineKeyID  = "3f6c1b1e-5a0d-4c52-9d37-0a1b2c3d4e01"
	assistantKeyID = "8d2e7a90-1c44-4b7f-a6e5-0a1b2c3d4e02"
)

const (
	upload = iota
	describe
	verify
	chat
)

var (
	operations = [...]operation{
		upload:   {"upload", "/api/v2/files/upload", pipelineKeyID, 280},
		describe: {"describe", "/api/v2/describe", pipelineKeyID, 410},
		verify:   {"verify", "/api/v2/verify", pipelineKeyID, 150},
		chat:     {"chat", "/api/v2/chat/sessions", assistantKeyID, 200},
	}
	// operationCycle is the order in which a day's requests come, over and over.
	operationCycle = [...]int{upload, verify, upload, describe, upload, verify, chat, upload, verify, describe}
)

// timeline spreads a day's totals evenly over the seconds of it that have been counted.
type timeline struct {
	Day
	day     period.Day
	seconds int64
}

// timelines yields the days in a range, newest first.
func timelines(c *sim.Call, days period.Range) iter.Seq[timeline] {
	days = c.Nearby(days)
	return func(yield func(timeline) bool) {
		for day := min(days.End, c.Today()); day >= days.Start; day-- {
			counted := min(c.Now.Truncate(time.Hour).Unix()-day.Start().Unix()+1, 24*60*60)
			if !yield(timeline{*Of(c.Usage(day)), day, counted}) {
				return
			}
		}
	}
}

// during returns how much of a total came before a span, and how much by its end.
func (d timeline) during(s span, total int64) (before, byEnd int64) {
	upTo := func(unix int64) int64 {
		second := min(max(unix-d.day.Start().Unix(), 0), d.seconds)
		return total/d.seconds*second + total%d.seconds*second/d.seconds
	}
	return upTo(s.start.Unix()), upTo(s.end.Unix() + 1)
}

// at returns when the ith of the day's n things happened, in step with during.
func (d timeline) at(i, n int64) time.Time {
	return d.day.Start().Add(time.Duration(((i+1)*d.seconds-1)/n) * time.Second)
}

// count returns how many of the day's requests are of one operation.
func (d timeline) count(op int) int64 {
	var n int64
	for i, other := range operationCycle {
		if other == op {
			n += (d.Requests + int64(len(operationCycle)-1-i)) / int64(len(operationCycle))
		}
	}
	return n
}

func (d timeline) conversations() int64 { return (d.count(chat) + 7) / 8 }

// chatTokens is the part of the day's tokens that went on conversations. The rest went on files.
func (d timeline) chatTokens() Day {
	return Day{InputTokens: d.InputTokens / 4, OutputTokens: d.OutputTokens / 4}
}

func (d timeline) fileTokens() Day {
	chat := d.chatTokens()
	return Day{InputTokens: d.InputTokens - chat.InputTokens, OutputTokens: d.OutputTokens - chat.OutputTokens, ThinkingTokens: d.ThinkingTokens}
}

// portion returns the ith of n uneven parts that add up to total.
func portion(total, i, n int64) int64 {
	upTo := func(i int64) int64 {
		if i == 0 || i == n {
			return total * (i / n)
		}
		d := sim.Roll(uint64(total), "portion", int(i))
		return int64(float64(total) * (float64(i) + d.Between(-0.3, 0.3)) / float64(n))
	}
	return upTo(i+1) - upTo(i)
}

// span is a stretch of time that includes both its first and its last second.
type span struct{ start, end time.Time }

func spanOf(days period.Range) span {
	return span{days.Start.Start(), days.End.End().Add(-time.Second)}
}

func (s span) days() period.Range {
	return period.Range{Start: period.DayOf(s.start), End: period.DayOf(s.end)}
}

// event is a day's ith request.
type event struct {
	*timeline
	i int64
}

func (e event) operation() int { return operationCycle[e.i%int64(len(operationCycle))] }

// failed spaces the day's failures evenly, starting half a space in.
func (e event) failed() bool {
	before := e.Failed*e.i + e.Requests/2
	return (before+e.Failed)/e.Requests > before/e.Requests
}

func (e event) milliseconds() int64 {
	return operations[e.operation()].milliseconds + (e.i*37+int64(e.day)*11)%121 - 60
}

// events yields the requests in a span, newest first. If keyID is not empty, it yields only those made with that key.
func (d timeline) events(s span, keyID string) iter.Seq[event] {
	return func(yield func(event) bool) {
		first, end := d.during(s, d.Requests)
		for i := end - 1; i >= first; i-- {
			e := event{&d, i}
			if (keyID == "" || keyID == operations[e.operation()].keyID) && !yield(e) {
				return
			}
		}
	}
}

// traffic is the sum of the requests in a span.
type traffic struct {
	credits, requests, failed, milliseconds int64
	byOperation                             [len(operations)]struct{ requests, milliseconds int64 }
}

func (t *traffic) add(d timeline, s span, keyID string) {
	var matched int64
	for e := range d.events(s, keyID) {
		matched++
		if e.failed() {
			t.failed++
		}
		op := &t.byOperation[e.operation()]
		took := e.milliseconds()
		op.requests++
		op.milliseconds += took
		t.milliseconds += took
	}
	t.requests += matched
	if keyID == "" {
		before, byEnd := d.during(s, d.Credits)
		t.credits += byEnd - before
	} else if matched > 0 {
		t.credits += d.Credits * matched / d.Requests
	}
}

func trafficIn(c *sim.Call, s span, keyID string) traffic {
	var t traffic
	for d := range timelines(c, s.days()) {
		t.add(d, s, keyID)
	}
	return t
}
