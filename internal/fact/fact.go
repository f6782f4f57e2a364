// Package fact owns the vendor-neutral form of usage: what is measured, what it is labelled with,
// and the compact blocks of columns in which it is stored and summed.
package fact

// Metric is something measured. Its text names a column in stored blocks, so it may never change.
type Metric string

// The metrics that can be asked about. SpendUSD is worked out, and never stored. A vendor may keep further columns for its own use.
const (
	Credits             Metric = "credits"
	CostUSD             Metric = "cost_usd"
	SpendUSD            Metric = "spend_usd"
	Tokens              Metric = "tokens"
	Requests            Metric = "requests"
	Messages            Metric = "messages"
	LinesOfCode         Metric = "lines_of_code"
	ToolCalls           Metric = "tool_calls"
	Completions         Metric = "completions"
	CompletionsAccepted Metric = "completions_accepted"
	ActiveUsers         Metric = "active_users"
)

// BilledUSD is the part of CostUSD that is billed on top of seats, where a vendor's seats cover the rest.
const BilledUSD Metric = "billed_usd"

// Metrics lists the metrics that can be asked about.
var Metrics = []Metric{
	Credits, CostUSD, SpendUSD, Tokens, Requests, Messages, LinesOfCode, ToolCalls, Completions, CompletionsAccepted, ActiveUsers,
}

// USD is the unit of money.
const USD = "usd"

// Unit returns the unit of any metric but credits, whose unit is each vendor's own.
func (m Metric) Unit() string {
	switch m {
	case CostUSD, SpendUSD:
		return USD
	case ActiveUsers:
		return "users"
	default:
		return string(m)
	}
}

// AskedAs returns the metric that a column is read for, by which an answer calls it.
func (m Metric) AskedAs() Metric {
	if m == BilledUSD {
		return SpendUSD
	}
	return m
}

// Million is what one unit is kept as, in a metric that is not Counted.
const Million = million

// Counted reports whether the metric is kept in whole units. The others are kept in millionths.
func (m Metric) Counted() bool {
	switch m {
	case Tokens, Requests, Messages, LinesOfCode, ToolCalls, Completions, CompletionsAccepted, ActiveUsers:
		return true
	default:
		return false
	}
}

// Number turns a value as it is kept in this metric's column back into a number.
func (m Metric) Number(kept int64) Number {
	if m.Counted() {
		return Whole(kept)
	}
	return Number{whole: kept / million, millionths: int32(kept % million), set: true}
}

// Dimension is something that usage is labelled with. Its text names a column in stored blocks, so it may never change.
type Dimension string

// The dimensions that facts carry. Package dimension has all that can be asked about, and a vendor may keep further columns for its own use.
const (
	User     Dimension = "user"
	Model    Dimension = "model"
	Editor   Dimension = "editor"
	Language Dimension = "language"
	Project  Dimension = "project"
	Agent    Dimension = "agent"
)

// These say who a User is at the vendor, where it tells: its id for them, which outlasts a change of name, and the login
// behind an address. They cannot be asked about, and blocks that an earlier release stored may lack them.
const (
	UserID Dimension = "user_id"
	Login  Dimension = "login"
)

// Unknown labels usage that a vendor could not attribute. It adds to totals, but is not a person.
const Unknown = "N/D"
