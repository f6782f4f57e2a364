// Package erase owns the list of the forgotten, and what it takes to keep them out of facts, replies and text:
// wherever one is named, the name becomes N/D and the figures stay.
package erase

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
)

// List is the forgotten, as hashes. An address or alias holds at every vendor, and an id only at the vendor that gave it.
// It is not safe for concurrent use.
type List struct {
	hashes map[string]bool
	// unsaved is what has been added since the list was loaded or saved.
	unsaved []string
	// verdicts remembers what Has said since the list last grew, as every day's block names much the same people.
	verdicts map[name]bool
}

type name struct{ vendor, label string }

const maxVerdicts = 100_000

// Load returns a store's list.
func Load(ctx context.Context, db *store.Store) (*List, error) {
	hashes, err := db.Forgotten(ctx)
	list := &List{hashes: make(map[string]bool, len(hashes)), verdicts: map[name]bool{}}
	for _, h := range hashes {
		list.hashes[h] = true
	}
	return list, err
}

// Save stores what has been added.
func (l *List) Save(ctx context.Context, db *store.Store) error {
	if err := db.AddForgotten(ctx, l.unsaved); err != nil {
		return err
	}
	l.unsaved = nil
	return nil
}

// Guard runs write with a store's list. If someone was forgotten meanwhile, the sweep for them may have passed already,
// so it runs write again. write must save any ids that it learns.
func Guard(ctx context.Context, db *store.Store, write func(*List) error) error {
	for known := -1; ; {
		list, err := Load(ctx, db)
		if err != nil || list.Len() <= known {
			return err
		}
		if err := write(list); err != nil {
			return err
		}
		known = list.Len()
	}
}

// Len counts the addresses, aliases and ids.
func (l *List) Len() int { return len(l.hashes) }

// Add forgets an address or alias.
func (l *List) Add(account string) { l.AddHash(hash("", account)) }

// AddHash takes an entry from another store's list.
func (l *List) AddHash(h string) {
	if !l.hashes[h] {
		l.hashes[h] = true
		l.unsaved = append(l.unsaved, h)
		clear(l.verdicts)
	}
}

// hash is part of the store's format. It has no salt, since lists are merged between stores.
func hash(vendor, label string) string {
	sum := sha256.Sum256([]byte("analytics-mcp forgotten\x00" + vendor + "\x00" + strings.ToLower(strings.TrimSpace(label))))
	return hex.EncodeToString(sum[:])
}

// Has reports whether a label, whole, is a forgotten address or alias, or an id of one at that vendor. vendor may be empty.
func (l *List) Has(vendor, label string) bool {
	if l.Len() == 0 || label == fact.Unknown {
		return false
	}
	has, known := l.verdicts[name{vendor, label}]
	if !known {
		has = l.hashes[hash("", label)] || vendor != "" && l.hashes[hash(vendor, label)]
		if len(l.verdicts) < maxVerdicts {
			l.verdicts[name{vendor, label}] = has
		}
	}
	return has
}

var address = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[\p{L}\p{N}_][\p{L}\p{N}._%+'-]*@[\p{L}\p{N}.-]*[\p{L}\p{N}]`)
})

// Text replaces the forgotten addresses in running text.
func (l *List) Text(text string) string {
	if l.Len() == 0 || !strings.Contains(text, "@") {
		return text
	}
	if l.Has("", text) {
		return fact.Unknown
	}
	return address().ReplaceAllStringFunc(text, func(found string) string {
		if l.Has("", found) {
			return fact.Unknown
		}
		return found
	})
}
