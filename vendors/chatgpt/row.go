package chatgpt

import (
	"cmp"
	"encoding/json"
	"math"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

var zero = fact.Whole(0)

// row is one user's day.
type row struct {
	Start  int64  `json:"start_time"`
	End    int64  `json:"end_time"`
	UserID string `json:"user_id"`
	Actor  struct {
		UserID string `json:"user_id"`
		Email  string `json:"email"`
	} `json:"actor"`
	Totals  *figures `json:"totals"`
	Clients []struct {
		ID string `json:"client_id"`
		figures
	} `json:"clients"`
}

type figures struct {
	Credits  fact.Number `json:"credits"`
	Dollars  fact.Number `json:"cost_usd"`
	Messages fact.Number `json:"messages"`
	Tokens   fact.Number `json:"text_total_tokens"`
	Uncached fact.Number `json:"uncached_text_input_tokens"`
	Cached   fact.Number `json:"cached_text_input_tokens"`
	Output   fact.Number `json:"text_output_tokens"`
}

// unit returns what the figures are billed in, or "" if they do not show it.
func (f figures) unit() string {
	switch {
	case f.Credits.Float() != 0, !f.Credits.IsZero() && f.Dollars.IsZero():
		return creditUnit
	case f.Dollars.Float() != 0, !f.Dollars.IsZero() && f.Credits.IsZero():
		return vendors.Dollars.Unit
	}
	return ""
}

func (f figures) charge() fact.Number {
	if f.unit() == creditUnit {
		return f.Credits
	}
	return f.Dollars
}

func (f figures) tokens() fact.Number {
	if !f.Tokens.IsZero() || f.Uncached.Or(f.Cached).Or(f.Output).IsZero() {
		return f.Tokens
	}
	return fact.Sum(f.Uncached, f.Cached, f.Output)
}

func (r row) day() period.Day { return period.DayOf(time.Unix(r.Start, 0)) }
func (r row) id() string      { return cmp.Or(r.UserID, r.Actor.UserID) }
func (r row) user() string    { return cmp.Or(r.Actor.Email, r.id()) }

func dated(raw json.RawMessage) ([]json.RawMessage, error) {
	var r row
	err := json.Unmarshal(raw, &r)
	return []json.RawMessage{wire.Dated(r.day(), raw)}, err
}

func (r row) addTotals(out *fact.Builder) error {
	return out.Add(r.day(), []string{r.user(), r.id()}, r.Totals.charge().Or(zero), r.Totals.Messages.Or(zero), r.Totals.tokens().Or(zero))
}

func (r row) addClients(out *fact.Builder) error {
	var clients []string
	var charges, messages []fact.Number
	for _, c := range r.Clients {
		charge := c.Dollars
		if r.Totals.unit() == creditUnit {
			charge = c.Credits
		}
		clients = append(clients, c.ID)
		charges = append(charges, charge)
		messages = append(messages, c.Messages)
	}
	charges = withRest(r.Totals.charge(), charges)
	messages = withRest(r.Totals.Messages, messages)
	for i, client := range append(clients, fact.Unknown) {
		if charges[i] == zero && messages[i] == zero && len(clients) > 0 {
			continue
		}
		if err := out.Add(r.day(), []string{r.user(), r.id(), client}, charges[i], messages[i]); err != nil {
			return err
		}
	}
	return nil
}

// withRest returns the parts of a total and then what they leave of it, so that all add up to it exactly.
// Parts that exceed it cannot be believed, and leave all of it.
func withRest(total fact.Number, parts []fact.Number) []fact.Number {
	rest := total.Float()
	largest := 0
	for i, part := range parts {
		parts[i] = part.Or(zero)
		rest -= part.Float()
		if part.Float() > parts[largest].Float() {
			largest = i
		}
	}
	rounding := 1e-6 * float64(len(parts))
	switch {
	case math.Abs(rest) < rounding:
		parts[largest] = parts[largest].Plus(fact.Rounded(rest, 6))
		rest = 0
	case rest < 0:
		for i := range parts {
			parts[i] = zero
		}
		rest = total.Float()
	}
	return append(parts, fact.Rounded(rest, 6))
}
