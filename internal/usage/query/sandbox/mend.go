package sandbox

import "slices"

// This file mends the two habits of SQLite's that give wrong answers in silence.

var (
	// textFunctions are those whose result may have letters in it.
	textFunctions = []string{
		"cast", "char", "coalesce", "concat", "concat_ws", "first_value", "format", "group_concat", "hex", "if", "ifnull", "iif", "json_extract",
		"lag", "last_value", "lead", "likely", "lower", "ltrim", "max", "min", "nth_value", "nullif", "printf", "quote", "replace", "rtrim",
		"strftime", "string_agg", "substr", "substring", "trim", "typeof", "unlikely", "upper",
	}
	// beforeValue are the tokens that an expression follows. After any other, a string may be an alias.
	beforeValue = []string{
		"(", ",", "=", "<", ">", "||", "all", "and", "between", "by", "case", "distinct", "else", "having", "is", "not", "on", "or",
		"select", "then", "when", "where",
	}
	clauses = []string{"select", "from", "where", "group", "having", "window", "order", "limit", "values"}
)

// keepingFractions returns the statement with divisions that do not round down, as SQLite's of whole numbers do.
func (ts tokens) keepingFractions() tokens {
	out := slices.Clone(ts)
	for i, t := range ts {
		if t.text == "/" {
			out[i].text = "* 1.0 /" // the two bind alike, so nothing is regrouped
		}
	}
	return out
}

// caseless returns the statement with all its text compared without case. SQLite does that only for text straight from a column.
func (ts tokens) caseless() tokens {
	if ts.asksForCase() {
		return ts
	}
	out := slices.Clone(ts)
	for _, end := range ts.textEnds() {
		out[end].text += " COLLATE NOCASE "
	}
	return out
}

// asksForCase reports whether the statement has a COLLATE BINARY, which a collation of ours could overrule.
func (ts tokens) asksForCase() bool {
	for i := 1; i < len(ts); i++ {
		if ts.is(i-1, "collate") && ts[i].name() == "binary" {
			return true
		}
	}
	return false
}

// textEnds returns the last token of each expression that can make text with no collation. A collation put there goes
// with the value into every comparison, list, grouping and ordering, and into the column of a subquery.
func (ts tokens) textEnds() (ends []int) {
	openCases := 0
	inFrom := []bool{false} // for each bracket that is open
	for i, t := range ts {
		depth := len(inFrom) - 1
		afterDistinctFrom := ts.is(i-1, "from") && ts.is(i-2, "distinct")
		startsTable := ts.is(i-1, ",") && inFrom[depth]
		startsValue := afterDistinctFrom || ts.is(i-1, beforeValue...) && !startsTable
		switch {
		case t.isString() && startsValue, ts.is(i+1, "||"):
			ends = append(ends, i)
		case ts.is(i, textFunctions...) && ts.is(i+1, "(") && !ts.namesTable(i):
			ends = append(ends, ts.callEnd(i))
		case ts.is(i, "(") && startsValue && ts.isScalarSubquery(i):
			ends = append(ends, ts.find(i+1))
		case ts.is(i, "end") && openCases > 0:
			ends = append(ends, i)
		}

		switch {
		case ts.is(i, "("):
			inFrom = append(inFrom, false)
		case ts.is(i, ")") && depth > 0:
			inFrom = inFrom[:depth]
		case ts.is(i, clauses...) && !ts.is(i-1, "distinct"):
			inFrom[depth] = ts.is(i, "from")
		case ts.is(i, "case"):
			openCases++
		case ts.is(i, "end") && openCases > 0:
			openCases--
		}
	}
	return ends
}

// namesTable reports whether what looks like a call is the name and columns of a table in WITH.
func (ts tokens) namesTable(i int) bool {
	end := ts.find(i + 2)
	return ts.is(end+1, "as") && ts.is(end+2, "(", "materialized", "not")
}

// isScalarSubquery reports whether the bracket at i holds a SELECT of one value. A second bracket before it may be a FROM's or an IN's.
func (ts tokens) isScalarSubquery(i int) bool {
	return ts.is(i+1, "select") && !ts.is(i-1, "(") && ts.find(i+1) < len(ts) &&
		!ts.is(i+2, "*") && !ts.is(ts.find(i+2, ",", "from"), ",")
}
