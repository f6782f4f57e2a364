package main

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/analyticsmcp/analytics-mcp/cache"
	"github.com/analyticsmcp/analytics-mcp/cache/fetch"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// syncBoard shows a sync's progress: as bars on a terminal, and elsewhere as a plain line now and then.
type syncBoard struct {
	console
	live bool

	mu      sync.Mutex
	lines   []*syncLine
	drawn   bool
	shownAt time.Time
}

type syncLine struct {
	cache.Key
	cache.Progress
	planned bool
	// ended is how it ended, once it has.
	ended string
}

func (l *syncLine) name() string { return l.Account.Name + " " + l.Dataset.Name }

// skips reports whether a failure is passed over: a refusal that will not change, or one of a seat list,
// which often takes a permission that usage does not.
func (l *syncLine) skips(err error) bool {
	failure, ok := errors.AsType[*wire.Error](err)
	return fetch.IsUnsupported(err) || ok && l.IsSeatList() && (failure.Fault == wire.Refused || failure.Fault == wire.BadSecret)
}

// say ignores a closed output: the facts are worth fetching with nobody watching.
func (b *syncBoard) say(text string) { _ = b.print(text) }

func (b *syncBoard) update(line *syncLine, p cache.Progress) {
	b.mu.Lock()
	defer b.mu.Unlock()
	line.Progress, line.planned = p, true
	b.show()
}

func (b *syncBoard) finish(line *syncLine, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	line.planned, line.Left, line.ended = true, 0, "stopped"
	if err == nil {
		line.Total, line.ended = line.Sent, "done, in "+plain.Count(line.Sent, "request")
	} else if line.skips(err) {
		line.Total, line.ended = line.Sent, "skipped"
	}
	if b.show(); !b.live {
		b.say(line.name() + ": " + line.ended)
	}
}

func (b *syncBoard) show() {
	summary, known := b.summary()
	if b.live {
		b.draw(summary)
	} else if known && time.Since(b.shownAt) >= time.Minute {
		b.say(summary)
		b.shownAt = time.Now()
	}
}

// summary takes the slowest limit's time, where datasets that share a limit wait for each other.
func (b *syncBoard) summary() (text string, known bool) {
	var sent, total int
	var longest time.Duration
	left, running := map[*wire.RateLimit]time.Duration{}, false
	for _, line := range b.lines {
		if !line.planned {
			return "Working out how long this will take.", false
		}
		limit := line.Dataset.Finest().Endpoint.RateLimit
		left[limit] += line.Left
		sent, total, longest = sent+line.Sent, total+line.Total, max(longest, left[limit])
		running = running || line.ended == ""
	}
	if !running || total == 0 {
		return plain.Count(sent, "request") + " sent.", true
	}
	return fmt.Sprintf("%d of about %s sent; about %s left.", sent, plain.Count(total, "request"), plain.Wait(longest)), true
}

func (b *syncBoard) draw(summary string) {
	const width, clearLine = 24, "\x1b[2K"
	var out strings.Builder
	if b.drawn {
		fmt.Fprintf(&out, "\x1b[%dA", len(b.lines)+1)
	}
	for _, line := range b.lines {
		filled, state := width*line.Sent/max(1, line.Sent, line.Total), fmt.Sprintf("%d of about %d", line.Sent, line.Total)
		if line.ended != "" {
			state = line.ended
		}
		if strings.HasPrefix(line.ended, "done") {
			filled = width
		}
		fmt.Fprintf(&out, "%s%-22s [%-*s] %s\n", clearLine, line.name(), width, strings.Repeat("#", filled), state)
	}
	b.say(out.String() + clearLine + summary)
	b.drawn = true
}
