package demo

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// call is a request being answered. Its readers note the first bad parameter, which check then reports.
type call struct {
	Request
	sim         *Simulator
	now         time.Time
	generate    func(workday, *Usage)
	read        map[string]bool
	fault       *refusal
	replyHeader http.Header
}

func (c *call) today() period.Day { return period.DayOf(c.now) }

// usage returns a day with at least this vendor's part filled in.
func (c *call) usage(day period.Day) Usage { return c.sim.usage(day, c.now, c.generate) }

func (c *call) token() string {
	if token, ok := strings.CutPrefix(c.Header.Get("Authorization"), "Bearer "); ok {
		return token
	}
	return ""
}

// check refuses the first bad parameter, or any that the endpoint has not read.
func (c *call) check() *refusal {
	for _, name := range slices.Sorted(maps.Keys(c.Query)) {
		if !c.read[name] {
			return &refusal{http.StatusBadRequest, name, name + " is not a parameter of this endpoint"}
		}
	}
	return c.fault
}

func (c *call) reject(name, format string, args ...any) {
	if c.fault == nil {
		c.fault = &refusal{http.StatusBadRequest, name, name + " " + fmt.Sprintf(format, args...)}
	}
}

func (c *call) require(names ...string) {
	for _, name := range names {
		if c.Query.Get(name) == "" {
			c.reject(name, "is required")
		}
	}
}

func (c *call) text(name string) string {
	c.read[name] = true
	if len(c.Query[name]) > 1 {
		c.reject(name, "is given more than once")
	}
	return c.Query.Get(name)
}

// parsed returns a parameter's value, or fallback if it is absent or is not what want describes.
func parsed[T any](c *call, name string, fallback T, want string, parse func(string) (T, bool)) T {
	text := c.text(name)
	if !c.Query.Has(name) {
		return fallback
	}
	value, ok := parse(text)
	if !ok {
		c.reject(name, "must be %s, not %.40q", want, text)
		return fallback
	}
	return value
}

func (c *call) choice(name, fallback string, options ...string) string {
	return parsed(c, name, fallback, "one of "+strings.Join(options, ", "), func(text string) (string, bool) {
		return text, slices.Contains(options, text)
	})
}

func (c *call) flag(name string, fallback bool) bool {
	return c.choice(name, strconv.FormatBool(fallback), "true", "false") == "true"
}

func (c *call) number(name string, fallback, least, most int) int {
	return parsed(c, name, fallback, fmt.Sprintf("a whole number from %d to %d", least, most), func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && least <= n && n <= most
	})
}

func (c *call) day(name string, fallback period.Day) period.Day {
	return parsed(c, name, fallback, "a date as YYYY-MM-DD", func(text string) (period.Day, bool) {
		t, err := time.Parse(time.DateOnly, text)
		return period.DayOf(t), err == nil
	})
}

// days reads two dates that must be in order.
func (c *call) days(start, end string, fallback period.Range) period.Range {
	days := period.Range{Start: c.day(start, fallback.Start), End: c.day(end, fallback.End)}
	if days.Len() == 0 {
		c.reject(start, "must not be after %s", end)
	}
	return days
}

func (c *call) atMost(limit int, days period.Range) {
	if days.Len() > limit {
		c.reject("end_date", "makes a range of %d days, and the most is %d", days.Len(), limit)
	}
}

// decode reads a JSON body that has no unknown fields.
func decode[T any](c *call) T {
	var body T
	if !strings.HasPrefix(c.Header.Get("Content-Type"), "application/json") {
		c.reject("body", "must be sent as application/json")
	}
	decoder := json.NewDecoder(bytes.NewReader(c.Body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		c.reject("body", "cannot be read: %v", err)
	}
	return body
}
