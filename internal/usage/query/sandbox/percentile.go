package sandbox

import (
	"database/sql/driver"
	"errors"
	"math"
	"slices"

	"modernc.org/sqlite"
)

func (db *database) registerPercentiles() {
	for name, arguments := range map[string]int32{"median": 1, "percentile": 2} {
		sqlite.MustRegisterFunction(name, &sqlite.FunctionImpl{
			NArgs: arguments, Deterministic: true,
			MakeAggregate: func(sqlite.FunctionContext) (sqlite.AggregateFunction, error) { return &percentile{note: db.note}, nil },
		})
	}
}

// percentile is median(x) or percentile(x, p) over one group or window. Like avg, it passes over NULL.
type percentile struct {
	p      float64
	values []float64
	note   func(string)
}

func number(value driver.Value) (float64, bool) {
	if whole, ok := value.(int64); ok {
		return float64(whole), true
	}
	f, ok := value.(float64)
	return f, ok
}

func (a *percentile) Step(_ *sqlite.FunctionContext, args []driver.Value) error {
	p, valid := 50.0, true
	if len(args) == 2 {
		p, valid = number(args[1])
	}
	if !valid || p < 0 || p > 100 || len(a.values) > 0 && p != a.p {
		return errors.New("percentile(x, p) takes one p from 0 to 100 for all its rows, as in percentile(cost_usd, 90)")
	}
	a.p = p
	if p > 0 && p < 1 {
		a.note("The p of percentile(x, p) runs from 0 to 100, so the 90th percentile is 90, not 0.9.")
	}
	if x, ok := number(args[0]); ok {
		a.values = append(a.values, x)
	} else if args[0] != nil {
		return errors.New("median and percentile take numbers, not text")
	}
	return nil
}

func (a *percentile) WindowInverse(_ *sqlite.FunctionContext, args []driver.Value) error {
	if x, ok := number(args[0]); ok {
		if i := slices.Index(a.values, x); i >= 0 {
			a.values = slices.Delete(a.values, i, i+1)
		}
	}
	return nil
}

func (a *percentile) WindowValue(*sqlite.FunctionContext) (driver.Value, error) {
	if len(a.values) == 0 {
		return nil, nil
	}
	slices.Sort(a.values)
	place, fraction := math.Modf(float64(len(a.values)-1) * a.p / 100)
	below := a.values[int(place)]
	if fraction == 0 {
		return below, nil
	}
	return below + fraction*(a.values[int(place)+1]-below), nil
}

func (*percentile) Final(*sqlite.FunctionContext) {}
