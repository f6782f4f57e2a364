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
	state   syncState
}

type syncState int

const (
	syncRunning syncState = iota
	syncDone
	syncSkipped
	syncStopped
)

func (l *syncLine) stateText() string {
	switch l.state {
	case syncDone:
		return "done, in " + plain.Count(l.Sent, "request")
	case syncSkipped:
		return "skipped"
	case syncStopped:
		return "stopped"
	}
	return fmt.Sprintf("%d of about %d", l.Sent, l.Total)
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

func (b *syncBoard) update(line *syncLine, progress cache.Progress) {
	b.mu.Lock()
	defer b.mu.Unlock()
	line.Progress = progress
	line.planned = true
	b.show()
}

func (b *syncBoard) finish(line *syncLine, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	line.planned = true
	line.Left = 0
	switch {
	case err == nil:
		line.state = syncDone
	case line.skips(err):
		line.state = syncSkipped
	default:
		line.state = syncStopped
	}
	if line.state != syncStopped {
		line.Total = line.Sent
	}
	b.show()
	if !b.live {
		b.say(line.name() + ": " + line.stateText())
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
	left := map[*wire.RateLimit]time.Duration{}
	running := false
	for _, line := range b.lines {
		if !line.planned {
			return "Working out how long this will take.", false
		}
		limit := line.Dataset.Finest().Endpoint.RateLimit
		left[limit] += line.Left
		longest = max(longest, left[limit])
		sent += line.Sent
		total += line.Total
		running = running || line.state == syncRunning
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
		filled := width * line.Sent / max(1, line.Sent, line.Total)
		if line.state == syncDone {
			filled = width
		}
		fmt.Fprintf(&out, "%s%-22s [%-*s] %s\n", clearLine, line.name(), width, strings.Repeat("#", filled), line.stateText())
	}
	b.say(out.String() + clearLine + summary)
	b.drawn = true
}
