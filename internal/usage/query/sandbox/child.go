package sandbox

import (
	"encoding/gob"
	"io"
	"os"
	"runtime/debug"
	"time"
)

const childArgument = "--sql-sandbox"

// How a child ends without a reply.
const (
	exitAbandoned = 10 + iota
	exitTooSlow
	exitTooLarge
)

const (
	watchEvery = 5 * time.Millisecond
	// memoryMargin is more than a statement can take between two looks.
	memoryMargin = 30 << 20
)

// The child takes over before main, so that any program that links this package can be its own child, a test too.
func init() {
	if len(os.Args) == 2 && os.Args[1] == childArgument {
		os.Exit(serve(os.Stdin, os.Stdout))
	}
}

// serve does one job, and returns the exit code.
func serve(in io.Reader, out io.Writer) int {
	debug.SetGCPercent(400) // a short job then ends before the first collection
	debug.SetMemoryLimit(maxMemory / 3)
	var j job
	decoder := gob.NewDecoder(in)
	if decoder.Decode(&j) != nil {
		return exitAbandoned
	}
	go watch(j.TimeLimit)

	var answer reply
	db, err := open(j)
	if err == nil && !j.CheckOnly {
		err = db.load(decoder)
	}
	if err == nil && !j.CheckOnly {
		go func() {
			_, _ = io.Copy(io.Discard, in) // nothing more is sent, so this returns when the parent is gone
			os.Exit(exitAbandoned)
		}()
		answer.Result, err = db.run()
	}
	if err != nil {
		answer.Problem = j.explain(err)
	}
	if gob.NewEncoder(out).Encode(answer) != nil {
		return exitAbandoned
	}
	return 0
}

// watch ends the process at either limit. SQLite is Go code here, so it cannot keep this from running.
func watch(timeLimit time.Duration) {
	started := time.Now()
	for range time.Tick(watchEvery) {
		if residentBytes() > maxMemory-memoryMargin {
			os.Exit(exitTooLarge)
		}
		if time.Since(started) > timeLimit {
			os.Exit(exitTooSlow)
		}
	}
}
