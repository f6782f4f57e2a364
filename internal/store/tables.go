package store

import (
	"context"
	"time"
)

// table says what maintenance does with one table. Where a field is empty, there is nothing to do.
type table struct {
	name string
	// since is the first format that has the table.
	since int
	// expiry says which of its rows are pruned.
	expiry []expiry
	backup *backupRule
	// adoption is for a table whose rows are held under an account's data key.
	adoption *adoptionRule
	// search adds the further names of the forgotten that its rows reveal.
	search func(*sweep, context.Context) error
	// erase takes the forgotten out. Only a table that never names a person goes without.
	erase func(*sweep, context.Context) error
}

// No window, hold, lease or preview lasts more than a day.
const keepTransient = 7 * 24 * time.Hour

// tables is every table that the migrations make, in the order in which they are backed up, adopted and erased.
var tables = []table{
	{name: formatTable, since: 1},
	{name: stateTable, since: 2},
	{name: "analytics_forgotten", since: 2, backup: &forgottenBackup},
	{name: "analytics_tokens", since: 1, backup: &tokensBackup, erase: (*sweep).eraseTokens},
	// Entries are adopted before the rest, since a holding is no longer found once all of that has moved.
	{name: "analytics_notes", since: 2, backup: &entriesBackup, adoption: &entriesAdoption, erase: (*sweep).eraseEntries},
	{
		name: "analytics_ledger", since: 1, backup: &ledgerBackup, erase: (*sweep).eraseLedger,
		expiry: []expiry{{`updated_at < $1`, olderThan(keepTransient)}},
	},
	{
		name: "analytics_leases", since: 1,
		expiry: []expiry{{`expires_at < $1`, olderThan(keepTransient)}},
	},
	{
		name: "analytics_budget_writes", since: 1, backup: &budgetWritesBackup, adoption: &budgetWritesAdoption, erase: (*sweep).eraseBudgetWrites,
		expiry: []expiry{{`sent_at = 0 AND previewed_at < $1`, olderThan(keepTransient)}},
	},
	{name: "analytics_blocks", since: 1, backup: &blocksBackup, adoption: &blocksAdoption, search: (*sweep).searchBlocks, erase: (*sweep).eraseBlocks},
	{
		name: "analytics_responses", since: 1, erase: (*sweep).eraseResponses,
		expiry: []expiry{
			{`fetched_at < $1`, olderThan(keepResponses)},
			{`fetched_at <= (SELECT fetched_at FROM analytics_responses ORDER BY fetched_at DESC LIMIT 1 OFFSET $1)`, always(maxResponses)},
		},
	},
}

// The kinds of Entry, which their names begin with.
const (
	AlertEntry      = "alert/"
	VerifyEntry     = "verify/"
	VisibilityEntry = "reach/"
)

// entryKind says what maintenance does with one kind of Entry. Every kind is backed up and never pruned, and an entry
// that names a forgotten person is removed.
type entryKind struct {
	prefix string
	// ofAccount means that the rest of the name is an account's data key, and that the entry is adopted with its facts.
	ofAccount bool
}

// entryKinds is every kind that PutEntry takes.
var entryKinds = []entryKind{
	{prefix: AlertEntry},
	{prefix: VerifyEntry, ofAccount: true},
	{prefix: VisibilityEntry, ofAccount: true},
}
