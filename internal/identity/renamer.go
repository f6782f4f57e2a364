package identity

import (
	"cmp"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
)

// Renamer puts each person's rows under one name. It is not safe for concurrent use.
type Renamer struct {
	// byID has the latest name of each renamed id. byFormer has it by their former names, for rows that have no id,
	// or "" where two people had that name. known has the name to use in place of a latest one. Names as keys are in lower case.
	byID, byFormer, known map[string]string

	// These follow from the maps, for the blocks that use names. They are indexed by a label's number.
	names *fact.Names
	ids   []idTarget
	users []userTarget
}

// idTarget is the user of an id's rows, if it is renamed. missing marks the id of rows that have none.
type idTarget struct {
	user             uint32
	renamed, missing bool
}

// userTarget is what a user's label becomes in a row whose id is not renamed, and in a row without one.
type userTarget struct{ withID, withoutID uint32 }

// Renamer returns a renamer to each id's latest name. Where isKnown accepts only a former name, as a people file may
// that is behind, that name stays, so that the person keeps their team.
func (h *History) Renamer(isKnown func(name string) bool) *Renamer {
	r := &Renamer{byID: map[string]string{}, byFormer: map[string]string{}, known: map[string]string{}}
	for _, id := range h.renamed {
		names := h.names[id]
		latest := names[len(names)-1].Name
		r.byID[id] = latest
		for _, s := range names[:len(names)-1] {
			former := strings.ToLower(s.Name)
			if h.inUse[former] {
				continue
			}
			if other, taken := r.byFormer[former]; taken && !strings.EqualFold(other, latest) {
				r.byFormer[former] = ""
			} else {
				r.byFormer[former] = latest
			}
		}
	}
	for _, id := range h.renamed {
		for _, s := range h.names[id] {
			if latest := r.byFormer[strings.ToLower(s.Name)]; latest != "" && isKnown(s.Name) && !isKnown(latest) {
				r.known[strings.ToLower(latest)] = s.Name
			}
		}
	}
	return r
}

// Apply returns the block with its users renamed, or the block itself if none is.
func (r *Renamer) Apply(b *fact.Block) *fact.Block {
	users, ids := b.Labels[fact.User], b.Labels[fact.UserID]
	if len(r.byID) == 0 || users == nil {
		return b
	}
	r.learnLabels(b.Names)
	var renamed []uint32
	for row, user := range users {
		target := r.users[user].withoutID
		if ids != nil {
			if id := r.ids[ids[row]]; id.renamed {
				target = id.user
			} else if !id.missing {
				target = r.users[user].withID
			}
		}
		if target == user {
			continue
		}
		if renamed == nil {
			renamed = slices.Clone(users)
		}
		renamed[row] = target
	}
	if renamed == nil {
		return b
	}
	return b.WithLabels(fact.User, renamed)
}

// learnLabels finds the targets of the labels that have been numbered since it last ran.
func (r *Renamer) learnLabels(names *fact.Names) {
	if names != r.names {
		r.names = names
		r.ids = nil
		r.users = nil
	}
	numberOf := func(name string) uint32 { return names.Number(fact.User, cmp.Or(r.known[strings.ToLower(name)], name)) }
	for _, id := range names.Of(fact.UserID)[len(r.ids):] {
		target := idTarget{missing: id == fact.Unknown}
		if latest, renamed := r.byID[id]; renamed {
			target = idTarget{user: numberOf(latest), renamed: true}
		}
		r.ids = append(r.ids, target)
	}
	for _, user := range names.Of(fact.User)[len(r.users):] {
		own := uint32(len(r.users))
		lower := strings.ToLower(user)
		target := userTarget{own, own}
		if r.known[lower] != "" {
			target = userTarget{numberOf(user), numberOf(user)}
		}
		if latest := r.byFormer[lower]; latest != "" {
			target.withoutID = numberOf(latest)
		}
		r.users = append(r.users, target)
	}
}
