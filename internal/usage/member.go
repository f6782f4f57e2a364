package usage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A member may see totals, teams, models and their own figures. No question has to know that: a member's scope has
// only their own row of the people file, its dimensions give no label that is somebody's, and a table that tells users
// apart takes in only the member's rows.

// me stands for the caller wherever a user is named.
const me = "me"

// The first two are the same whatever was typed, so that they do not tell who exists.
var (
	errSomeoneElse = errors.New(`you are signed in as a member, who may ask about no user but themselves; pass "me", or ask by team`)
	errNoAddress   = errors.New(`"me" is nobody, as this sign-in has no email address. ` + howToBeKnown)
	errBrokenFile  = errors.New("the people file cannot be read; tell the server's operator, whose usage_status says why")
)

const howToBeKnown = "A member's token gets one with `token create --user EMAIL`, and a JWT by a verified email"

// member is what one question of a member's may see.
type member struct {
	// user is the name under which they are reported, or "" if their address is not known.
	user string
	// open is the labelling that other callers get.
	open labelling
	// byUser is set once facts are gathered by user. The whole answer, totals too, is then about the member.
	byUser atomic.Bool

	mu sync.Mutex
	// rare holds the projects and agents that too few people have used, in lower case.
	rare map[fact.Dimension]map[string]bool
}

// pooled is the dimensions whose labels people choose, with what stands for those that only a few use.
var pooled = map[fact.Dimension]string{fact.Project: "(small projects)", fact.Agent: "(small agents)"}

// confined returns the scope of the member with that address.
func (sc scope) confined(address string) scope {
	masks := sc.masks()
	m := &member{user: sc.directory.User(address), open: sc.labelling, rare: map[fact.Dimension]map[string]bool{}}
	sc.member, sc.directory, sc.dimensions = m, nil, maps.Clone(masks.dimensions)
	if own, listed := m.open.directory.Lookup(m.user); listed {
		own.Team = masks.team(own)
		sc.directory = people.Only(own)
	}
	for name, pool := range pooled {
		m.rare[name] = map[string]bool{}
		sc.dimensions[name] = engine.NewDimension(name, name, func(label string) string {
			m.mu.Lock()
			defer m.mu.Unlock()
			if m.rare[name][strings.ToLower(label)] {
				return pool
			}
			return masks.label(label)
		})
	}
	return sc
}

// unconfined returns a scope that sees everyone. It is for counting people: no label of its tables may reach an answer.
func (sc scope) unconfined() scope {
	if sc.member != nil {
		sc.labelling, sc.member = sc.member.open, nil
	}
	return sc
}

// fewestRanked is the fewest people among whom the caller is told a rank.
func (sc scope) fewestRanked() int {
	if sc.member != nil {
		return smallGroup
	}
	return 0
}

// ownRows returns the filter that goes before all others in a table that tells users apart.
func (m *member) ownRows() *engine.Filter {
	return engine.NewFilter(m.open.dimensions[fact.User], func(user string) bool { return m.user != "" && plain.Caseless(user) == plain.Caseless(m.user) })
}

// gatherAsMember says whose figures they are, or else finds the labels that would single somebody out.
func (sc scope) gatherAsMember(ctx context.Context, l lookup) vendorFacts {
	m, open := sc.member, sc.unconfined()
	if slices.Contains(l.need.Dimensions, fact.User) {
		p := open.gather(ctx, l)
		p.Notes = append(p.Notes, m.note())
		m.byUser.Store(true)
		return p
	}
	chosen := slices.DeleteFunc(slices.Clone(l.need.Dimensions), func(d fact.Dimension) bool {
		return pooled[d] == "" || !slices.ContainsFunc(l.account.Datasets, func(set *vendors.Dataset) bool { return slices.Contains(set.Finest().Dimensions, d) })
	})
	if len(chosen) > 0 {
		l.need.Dimensions = append(slices.Clone(l.need.Dimensions), fact.User)
	}
	p := open.gather(ctx, l)
	if slices.Contains(l.need.Dimensions, team) && len(sc.masks().small) > 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("For a member, the smallest teams are one, %s, so that none has under %d people.", smallTeams, smallGroup))
	}
	for _, d := range chosen {
		t, err := open.tally(ctx, p.billed().overAllDays(), fact.ActiveUsers, []fact.Dimension{d})
		if err != nil {
			p.Source = answer.Source{Vendor: p.Vendor, Status: answer.Unavailable, Detail: answer.Sentence(err.Error())}
		}
		m.mu.Lock()
		for group := range t.Len() {
			if label := t.Label(group, d); t.Value(group) < smallGroup && label != fact.Unknown {
				m.rare[d][strings.ToLower(label)] = true
			}
		}
		if len(m.rare[d]) > 0 {
			p.Notes = append(p.Notes, fmt.Sprintf("For a member, %ss that under %d people used are one, %s.", d, smallGroup, pooled[d]))
		}
		m.mu.Unlock()
	}
	return p
}

func (m *member) note() string {
	if m.user == "" {
		return "A member sees only their own figures by user, and this sign-in has no email address, so there are none. " + howToBeKnown + "."
	}
	return fmt.Sprintf("A member sees only their own figures by user, so these, totals included, are of %s alone.", plain.Line(m.user, 160))
}

// named returns the user that a caller means. A member may mean only themselves: by me, an address, an alias or their name.
func (sc scope) named(typed string) (string, error) {
	switch {
	case strings.EqualFold(typed, me) && sc.member == nil:
		return "", errors.New(`only a member's sign-in says who "me" is; give the person's email address`)
	case strings.EqualFold(typed, me) && sc.member.user == "":
		return "", errNoAddress
	case strings.EqualFold(typed, me):
		return sc.member.user, nil
	case sc.member == nil:
		return typed, nil
	}
	if sc.member.user != "" && len(sc.directory.Find(typed, []string{sc.member.user}, people.Loosely)) == 1 {
		return sc.member.user, nil
	}
	return "", errSomeoneElse
}

// admit returns a question as its caller may ask it. It refuses the filters that would only match nothing for a member.
func (sc scope) admit(q Question) (_ Question, err error) {
	q.Users = slices.Clone(q.Users)
	for i, typed := range q.Users {
		if q.Users[i], err = sc.named(typed); err != nil {
			return q, err
		}
	}
	if sc.member == nil {
		return q, nil
	}
	if len(q.Users) > 0 || slices.Contains(q.GroupBy, string(fact.User)) {
		q.Users = []string{cmp.Or(sc.member.user, me)}
	}
	teams := sc.masks().teams
	if len(sc.teamFilter(q.Teams).missed(teams)) > 0 {
		return q, fmt.Errorf("a member may ask only about these teams: %s. Any under %d people are in %s", plain.List(teams, 50), smallGroup, smallTeams)
	}
	return q, nil
}
