// Package seeded makes property tests try the same cases on every run.
package seeded

import (
	"flag"
	"testing"

	_ "pgregory.net/rapid" // Registers the flags that Main sets.
)

// Main runs a package's tests, for its TestMain. Other cases are tried with
// -rapid.seed=N, or random ones with -rapid.seed=0.
func Main(m *testing.M) {
	// The command line is parsed later, by Run, and so overrides these. A seed
	// repeats a failure, so no file is left behind to record it.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}
