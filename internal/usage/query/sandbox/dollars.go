package sandbox

import (
	"slices"
	"strings"
)

var (
	// unitKeepers are the functions whose result is in the unit of their first argument.
	unitKeepers = []string{"abs", "avg", "coalesce", "first_value", "ifnull", "lag", "last_value", "lead", "max", "median", "min", "percentile", "round", "sum", "total"}
	// otherUnits are the words that make a name such as usd_share something other than dollars.
	otherUnits = []string{"cents", "count", "factor", "growth", "index", "k", "millions", "n", "pct", "percent", "percentage", "rank", "ratio", "score", "share", "thousands"}
)

// IsDollars reports whether a column of the result is surely in dollars: it is named as cost_usd is, or is a sum, an average
// or a difference of columns that are.
func (s *Statement) IsDollars(column string) bool {
	expression := tokenize(column) // a column with no name goes by its expression
	for i, t := range s.tokens {
		if s.tokens.is(i-1, "as") && t.name() == strings.ToLower(column) {
			return namesDollars(t.name()) || s.tokens.itemBefore(i-1).inDollars()
		}
	}
	return expression.inDollars()
}

func namesDollars(name string) bool {
	words := strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune("_ ()", r) })
	unit := slices.IndexFunc(words, func(word string) bool { return word == "usd" || word == "dollars" })
	// In tokens_per_usd and people_over_100_usd, the dollars are not what is counted.
	qualifies := func(word string) bool {
		return slices.Contains([]string{"per", "over", "under", "above", "below"}, word)
	}
	isPrice := unit >= 0 && slices.Contains([]string{"cost", "spend"}, words[0])
	return unit >= 0 && (isPrice || !slices.ContainsFunc(words[:unit], qualifies)) &&
		!slices.ContainsFunc(words, func(word string) bool { return slices.Contains(otherUnits, word) })
}

// itemBefore returns the expression of a SELECT's list that ends before end.
func (ts tokens) itemBefore(end int) tokens {
	depth := 0
	for i := end - 1; i >= 0; i-- {
		switch {
		case depth == 0 && ts.is(i, "(", ",", "select", "distinct"):
			return ts[i+1 : end]
		case ts.is(i, ")"):
			depth++
		case ts.is(i, "("):
			depth--
		}
	}
	return nil
}

// inDollars errs towards no.
func (ts tokens) inDollars() bool {
	if sign := ts.find(0, "+", "-"); ts.is(sign, "+", "-") {
		return ts[:sign].inDollars() && ts[sign+1:].inDollars()
	}
	switch last, slash := len(ts)-1, ts.find(0, "/"); {
	case ts.is(slash, "/"):
		return ts[:slash].inDollars() && ts.is(slash+1, "count") && ts.callEnd(slash+1) == last
	case ts.is(0, unitKeepers...) && ts.is(1, "(") && ts.callEnd(0) == last:
		return ts[2:ts.find(2, ",")].inDollars()
	default:
		return (last == 0 || last == 2 && ts.is(1, ".")) && namesDollars(ts[last].name())
	}
}
