package vendors

import (
	"context"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// Visibility is how much of the organization a secret sees, where the vendor's replies do not say. The cache keeps the facts
// of a part from those of the whole. A dataset's finest feed must find out as it fetches, and call MarkPartial.
type Visibility struct {
	// SeesAll asks whether the secret sees everything. If it is nil, the settings limit the account to a part.
	SeesAll func(ctx context.Context, s Session) (bool, error)
	// PartialNote is the caveat for every answer about a part. It may never change: see IsPartial.
	PartialNote string
	// UnknownNote is the caveat until SeesAll has answered.
	UnknownNote string
}

// MarkPartial records that a fetch's facts are of only part of the organization.
func (v *Visibility) MarkPartial(out *fact.Builder) {
	out.PartOfOrganization = true
	out.Note = v.PartialNote
}

// IsPartial reports whether a block's or a builder's facts are of only part of the organization.
// Blocks that earlier releases stored have no flag, and are known only by the text of their note.
func (v *Visibility) IsPartial(about fact.About) bool {
	return about.PartOfOrganization || about.Note == v.PartialNote
}
