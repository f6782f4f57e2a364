package sandbox

import (
	"encoding/gob"
	"time"
)

// batchRows is how many rows are sent, and inserted, at a time.
const batchRows = 100

// job is what a child is sent first.
type job struct {
	// Written is the text as it came, which names the result's columns. Mended is the text that is run.
	Written, Mended string
	// Rounding is Mended with SQLite's own division, or empty if nothing is divided.
	Rounding    string
	AsksForCase bool
	Tables      []tableSchema
	MoreColumns string
	Window      Window
	CheckOnly   bool
	TimeLimit   time.Duration
}

type tableSchema struct {
	Name    string
	Columns []columnSchema
	// Rows is how many follow.
	Rows int
}

// columnSchema describes a column. One that is not Sent is NULL throughout, as loading takes longer than most statements.
type columnSchema struct {
	Name         string
	IsText, Sent bool
}

// batch is some rows' values, row after row.
type batch struct {
	Rows    int
	Texts   []string
	Numbers []float64
}

// reply is what a child sends back.
type reply struct {
	Result  Result
	Problem string
}

func newJob(req Request) job {
	s := req.Statement
	j := job{Written: s.tokens.String(), AsksForCase: s.tokens.asksForCase(), MoreColumns: req.MoreColumns, Window: req.Window}
	caseless := s.tokens.caseless()
	j.Mended = caseless.keepingFractions().String()
	if j.Mended != caseless.String() {
		j.Rounding = caseless.String()
	}
	for _, t := range req.Tables {
		schema := tableSchema{Name: t.Name}
		if s.Mentions(t.Name) {
			schema.Rows = t.Rows
		}
		for _, c := range t.Columns {
			schema.Columns = append(schema.Columns, columnSchema{Name: c.Name, IsText: c.Text != nil, Sent: s.MayRead(t.Name, c.Name)})
		}
		j.Tables = append(j.Tables, schema)
	}
	return j
}

// sendRows writes the rows that the job announces.
func (j job) sendRows(out *gob.Encoder, tables []Table) error {
	if j.CheckOnly {
		return nil
	}
	var b batch
	for i, schema := range j.Tables {
		for first := 0; first < schema.Rows; first += batchRows {
			b = batch{Rows: min(batchRows, schema.Rows-first), Texts: b.Texts[:0], Numbers: b.Numbers[:0]}
			for row := range b.Rows {
				b.add(schema, tables[i], first+row)
			}
			if err := out.Encode(b); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *batch) add(schema tableSchema, t Table, row int) {
	for i, c := range schema.Columns {
		switch {
		case !c.Sent:
		case c.IsText:
			b.Texts = append(b.Texts, t.Columns[i].Text(row))
		default:
			b.Numbers = append(b.Numbers, t.Columns[i].Number(row))
		}
	}
}
