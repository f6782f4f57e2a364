// Package dimension owns the one table of what usage can be grouped by. A new dimension is a line in it, and a field in Labels.
package dimension

import (
	"slices"

	"github.com/analyticsmcp/analytics-mcp/internal/dimension/family"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// The dimensions that no stored column has.
const (
	Team        fact.Dimension = "team"
	Vendor      fact.Dimension = "vendor"
	ModelFamily fact.Dimension = "model_family"
	Charge      fact.Dimension = "charge"
	Day         fact.Dimension = "day"
	Week        fact.Dimension = "week"
	Month       fact.Dimension = "month"
)

// Unallocated labels the spend that cannot be split by a dimension. It is no person, team or model.
const Unallocated = "(unallocated)"

// Dimension is one way to label usage.
type Dimension struct {
	Name fact.Dimension
	// Column is the stored column that the label follows from, if any. Derive says how, unless it is the column's own.
	Column fact.Dimension
	Derive func(directory *people.Directory, day period.Day, stored string) string
	// Span is set for a unit of time, and returns the one that holds a day.
	Span func(period.Day) period.Range
	// Pool is set where people choose the labels. It is what a member sees in place of those that only a few people use.
	Pool string

	field func(*Labels) *string
}

// All is in the order in which the tools offer them.
var All = []Dimension{
	{Name: fact.User, Column: fact.User, Derive: userOf, field: func(l *Labels) *string { return &l.User }},
	{Name: Team, Column: fact.User, Derive: teamOf, field: func(l *Labels) *string { return &l.Team }},
	{Name: Vendor, field: func(l *Labels) *string { return &l.Vendor }},
	{Name: fact.Model, Column: fact.Model, field: func(l *Labels) *string { return &l.Model }},
	{Name: ModelFamily, Column: fact.Model, Derive: familyOf, field: func(l *Labels) *string { return &l.ModelFamily }},
	{Name: fact.Editor, Column: fact.Editor, field: func(l *Labels) *string { return &l.Editor }},
	{Name: fact.Language, Column: fact.Language, field: func(l *Labels) *string { return &l.Language }},
	{Name: fact.Project, Column: fact.Project, Pool: "(small projects)", field: func(l *Labels) *string { return &l.Project }},
	{Name: fact.Agent, Column: fact.Agent, Pool: "(small agents)", field: func(l *Labels) *string { return &l.Agent }},
	{Name: Charge, field: func(l *Labels) *string { return &l.Charge }},
	{Name: Day, Span: period.Day.Only, field: func(l *Labels) *string { return &l.Day }},
	{Name: Week, Span: period.Day.Week, field: func(l *Labels) *string { return &l.Week }},
	{Name: Month, Span: period.Day.Month, field: func(l *Labels) *string { return &l.Month }},
}

// Labels is a row's label in each dimension that it is grouped by.
type Labels struct {
	Month       string `json:"month,omitempty"`
	Week        string `json:"week,omitempty"`
	Day         string `json:"day,omitempty"`
	Vendor      string `json:"vendor,omitempty"`
	Charge      string `json:"charge,omitempty"`
	Team        string `json:"team,omitempty"`
	User        string `json:"user,omitempty"`
	Project     string `json:"project,omitempty"`
	Agent       string `json:"agent,omitempty"`
	Model       string `json:"model,omitempty"`
	ModelFamily string `json:"model_family,omitempty"`
	Editor      string `json:"editor,omitempty"`
	Language    string `json:"language,omitempty"`
}

func userOf(directory *people.Directory, _ period.Day, account string) string {
	return directory.User(account)
}

func teamOf(directory *people.Directory, day period.Day, account string) string {
	return directory.Team(account, day)
}

func familyOf(_ *people.Directory, _ period.Day, model string) string { return family.Of(model) }

// Label returns the label in one of All.
func (l Labels) Label(name fact.Dimension) string { return *Of(name).field(&l) }

// SetLabel sets the label in one of All.
func (l *Labels) SetLabel(name fact.Dimension, label string) { *Of(name).field(l) = label }

// Of returns a dimension by its name. Any other name is taken for a column that a vendor keeps for its own use.
func Of(name fact.Dimension) Dimension {
	for _, d := range All {
		if d.Name == name {
			return d
		}
	}
	return Dimension{Name: name, Column: name}
}

// IsTime reports whether a dimension is a unit of time.
func IsTime(name fact.Dimension) bool { return Of(name).Span != nil }

// TimeLabel returns the label of the day, week or month that holds a day.
func TimeLabel(unit fact.Dimension, day period.Day) string {
	label := Of(unit).Span(day).Start.String()
	if unit == Month {
		return label[:len("YYYY-MM")]
	}
	return label
}

// Names returns the name of every dimension.
func Names() (names []fact.Dimension) {
	for _, d := range All {
		names = append(names, d.Name)
	}
	return names
}

// Columns returns the stored columns that some dimensions follow from, in the order of All.
func Columns(names ...fact.Dimension) (columns []fact.Dimension) {
	for _, d := range All {
		needed := slices.ContainsFunc(names, func(name fact.Dimension) bool { return Of(name).Column == d.Name })
		if needed {
			columns = append(columns, d.Name)
		}
	}
	return columns
}

// Stored returns every column that can be asked about.
func Stored() []fact.Dimension { return Columns(Names()...) }

// Texts returns some dimensions' names as plain text.
func Texts(names []fact.Dimension) []string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = string(name)
	}
	return texts
}
