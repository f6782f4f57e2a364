// Package sandbox runs one read-only SELECT over tables that are made for it, in a child process. SQLite has no limit on its
// heap, and one function call can outlast an interrupt, so only a process of its own bounds a statement's time and memory.
//
// The child is this same program with an empty environment. It is sent a job and then batches of rows, and sends back a reply.
package sandbox

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
)

const (
	maxTime   = 5 * time.Second
	maxMemory = 300 << 20
)

const lessWork = "Give every join an ON or USING, end any recursion, or make the table smaller with less in group_by or a shorter period"

var (
	errTooSlow  = fmt.Errorf("the SQL was stopped at its limit of %.0f seconds. %s", maxTime.Seconds(), lessWork)
	errTooLarge = fmt.Errorf("the SQL was stopped at its limit of %d MiB of memory. %s", maxMemory>>20, lessWork)
)

// Table is a table that a statement may read.
type Table struct {
	Name    string
	Columns []Column
	Rows    int
}

// Column has either Text or Number, in which "" and NaN stand for NULL. It is not read unless the statement could reach it.
type Column struct {
	Name   string
	Text   func(row int) string
	Number func(row int) float64
}

// Request is a statement, its tables, and the part of its result that is wanted.
type Request struct {
	Statement *Statement
	Tables    []Table
	// MoreColumns is the advice that ends an error about an unknown column or table.
	MoreColumns string
	Window      Window
}

// Window chooses at most Limit rows from Offset on. It ends early with the row that takes it past MaxBytes.
type Window struct{ Offset, Limit, MaxBytes int }

// Result is what a statement gave.
type Result struct {
	Columns []string
	Rows    []Row
	// Total counts the rows outside the window too.
	Total int
	// Notes says where the statement may not have meant what it did.
	Notes []string
}

// Row is a row of a result, as a JSON array.
type Row []byte

// Values returns a value for each column: nil, a string, or a json.Number of at most 6 decimals.
func (r Row) Values() (values []any) {
	decoder := json.NewDecoder(bytes.NewReader(r))
	decoder.UseNumber()
	_ = decoder.Decode(&values) // the child marshalled it
	return values
}

// Runner runs statements, a few at once. The zero value is ready to use.
type Runner struct {
	slots   slots
	standby standby
	// timeLimit replaces maxTime in tests.
	timeLimit time.Duration
}

// Close ends the standby child, if there is one.
func (r *Runner) Close() { r.standby.dismiss() }

// Check finds what is wrong with a statement without running it. The tables need no rows.
func (r *Runner) Check(ctx context.Context, req Request) error {
	_, err := r.exchange(ctx, req, true)
	return err
}

// Run runs a statement. An error says how to put it right.
// It stops when ctx is cancelled, but not at its deadline, which waiting for the tables' data may have used up.
func (r *Runner) Run(ctx context.Context, req Request) (Result, error) {
	return r.exchange(ctx, req, false)
}

func (r *Runner) exchange(ctx context.Context, req Request, checkOnly bool) (Result, error) {
	release, err := r.slots.take(ctx)
	if err != nil {
		return Result{}, err
	}
	defer release()
	j := newJob(req)
	j.CheckOnly = checkOnly
	j.TimeLimit = cmp.Or(r.timeLimit, maxTime)

	limited, cancel := context.WithTimeout(context.WithoutCancel(ctx), j.TimeLimit)
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.Canceled) {
			cancel()
		}
	})()
	child, err := r.standby.assign(j)
	if err != nil {
		return Result{}, fmt.Errorf("the process that runs SQL could not be started: %w; restart the server, or use usage_report", err)
	}
	defer context.AfterFunc(limited, child.kill)()
	// A child that stops reading has replied or ended, and either is found below.
	_ = j.sendRows(child.jobs, req.Tables)
	r.standby.replace()
	var answer reply
	unread := child.replies.Decode(&answer)
	ended := child.Wait()

	switch code := child.ProcessState.ExitCode(); {
	case unread == nil && answer.Problem != "":
		return Result{}, errors.New(answer.Problem)
	case unread == nil:
		return answer.Result, nil
	case code == exitTooLarge:
		return Result{}, errTooLarge
	case code == exitTooSlow || errors.Is(limited.Err(), context.DeadlineExceeded):
		return Result{}, errTooSlow
	case limited.Err() != nil:
		return Result{}, ctx.Err()
	}
	return Result{}, fmt.Errorf("the process that runs SQL ended early (%s), perhaps for lack of memory. %s", plain.Line(fmt.Sprint(ended), 100), lessWork)
}
