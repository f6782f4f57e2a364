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

	"github.com/analyticsmcp/analytics-mcp/internal/access"
	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/coverage"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/people"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/usage/engine"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A member may see totals, teams, models and their own figures. No question has to know that: a member's scope has
// only their own row of the people file, its dimensions give no label that is somebody's, and a tally that tells users
// apart takes in only the member's rows.

// me stands for the caller wherever a user is named.
const me = "me"

const howToBeKnown = "A member's token gets one with `token create --user EMAIL`, and a JWT by a verified email"

// None of these repeats what was typed, so that they do not tell who exists.
var (
	errSomeoneElse = errors.New(`you are signed in as a member, who may ask about no user but themselves; pass "me", or ask by team`)
	errNoAddress   = errors.New(`"me" is nobody, as this sign-in has no email address. ` + howToBeKnown)
	errBrokenFile  = errors.New("the people file cannot be read; tell the server's operator, whose usage_status says why")
	errNoMe        = errors.New(`only a member's sign-in says who "me" is; give the person's email address`)
)

// member is what one question of a member's may see.
type member struct {
	// user is the name under which they are reported, or "" if their address is not known.
	user string
	// gatheredByUser is set once facts are gathered by user. The whole answer, totals too, is then about the member.
	gatheredByUser atomic.Bool

	mu sync.Mutex
	// rare holds the labels that too few people have used, in lower case.
	rare map[fact.Dimension]map[string]bool
}

// confinedTo returns the scope of the member with that address.
func (s Scope) confinedTo(address string) Scope {
	directory := s.labeller.directory
	masks := s.labeller.masks()
	m := &member{user: directory.User(address), rare: map[fact.Dimension]map[string]bool{}}
	s.member = m
	s.People = nil
	if own, found := directory.Lookup(m.user); found {
		own.Team = masks.Team(own)
		s.People = people.Only(own)
	}
	s.dimensions = maps.Clone(s.labeller.masked())
	for _, d := range dimension.All {
		if d.Pool == "" {
			continue
		}
		m.rare[d.Name] = map[string]bool{}
		s.dimensions[d.Name] = engine.NewDimension(d.Name, d.Column, func(label string) string {
			if m.isRare(d.Name, label) {
				return d.Pool
			}
			return masks.Label(label)
		})
	}
	return s
}

// Unconfined returns a scope that sees everyone. It is for counting people: no label of its tallies may reach an answer.
func (s Scope) Unconfined() Scope {
	s.People = s.labeller.directory
	s.dimensions = s.labeller.open
	s.member = nil
	return s
}

// SeesPeople reports whether the caller may see everybody's names and figures.
func (s Scope) SeesPeople() bool { return s.member == nil }

func (m *member) isRare(name fact.Dimension, label string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.rare[name][strings.ToLower(label)]
}

func (m *member) tellsUsersApart(by []fact.Dimension, filters []*Filter) bool {
	onUsers := func(filter *Filter) bool { return filter.dimension == fact.User }
	return m.gatheredByUser.Load() || slices.Contains(by, fact.User) || slices.ContainsFunc(filters, onUsers)
}

// ownRows returns the filter that goes before all others in a tally that tells users apart.
func (s Scope) ownRows() *engine.Filter {
	own := plain.Caseless(s.member.user)
	return engine.NewFilter(s.labeller.open[fact.User], func(user string) bool { return own != "" && plain.Caseless(user) == own })
}

// gatherAsMember says whose figures they are, or else finds the labels that would single somebody out.
func (s Scope) gatherAsMember(ctx context.Context, account *vendors.Account, r Request) Facts {
	if slices.Contains(r.Dimensions, fact.User) {
		s.member.gatheredByUser.Store(true)
		facts := s.Unconfined().Gather(ctx, account, r)
		facts.Notes = append(facts.Notes, s.member.note())
		return facts
	}
	pooled := pooledAt(account, r.Dimensions)
	if len(pooled) > 0 {
		r.Dimensions = append(slices.Clone(r.Dimensions), fact.User)
	}
	facts := s.Unconfined().Gather(ctx, account, r)
	if slices.Contains(r.Dimensions, dimension.Team) && s.labeller.masks().FoldsTeams() {
		note := fmt.Sprintf("For a member, the smallest teams are one, %s, so that none has under %d people.", access.SmallTeams, access.SmallGroup)
		facts.Notes = append(facts.Notes, note)
	}
	for _, d := range pooled {
		anyRare, err := s.findRare(ctx, facts, d.Name)
		if err != nil {
			return Facts{Location: facts.Location, Coverage: coverage.None(facts.Vendor(), coverage.Missing, answer.Sentence(err.Error()))}
		}
		if anyRare {
			facts.Notes = append(facts.Notes, fmt.Sprintf("For a member, %ss that under %d people used are one, %s.", d.Name, access.SmallGroup, d.Pool))
		}
	}
	return facts
}

// pooledAt returns those of some dimensions whose labels people choose, and that an account has.
func pooledAt(account *vendors.Account, names []fact.Dimension) (pooled []dimension.Dimension) {
	for _, name := range names {
		d := dimension.Of(name)
		hasColumn := func(dataset *vendors.Dataset) bool { return slices.Contains(dataset.Finest().Dimensions, d.Column) }
		if d.Pool != "" && slices.ContainsFunc(account.Datasets, hasColumn) {
			pooled = append(pooled, d)
		}
	}
	return pooled
}

// findRare marks the labels that too few people have used, and reports whether any are marked.
func (s Scope) findRare(ctx context.Context, f Facts, name fact.Dimension) (bool, error) {
	users := s.Unconfined().NewTally(fact.ActiveUsers, []fact.Dimension{name})
	if err := users.Add(ctx, []Facts{f.Usage().OverAllDays()}); err != nil {
		return false, err
	}
	s.member.mu.Lock()
	defer s.member.mu.Unlock()
	rare := s.member.rare[name]
	for group := range users.Len() {
		if label := users.Label(group, name); users.Value(group) < access.SmallGroup && label != fact.Unknown {
			rare[strings.ToLower(label)] = true
		}
	}
	return len(rare) > 0, nil
}

func (m *member) note() string {
	if m.user == "" {
		return "A member sees only their own figures by user, and this sign-in has no email address, so there are none. " + howToBeKnown + "."
	}
	return fmt.Sprintf("A member sees only their own figures by user, so these, totals included, are of %s alone.", plain.Line(m.user, 160))
}

// AdmitUser returns the user that a caller means. A member may mean only themselves: by me, an address, an alias or their name.
func (s Scope) AdmitUser(typed string) (string, error) {
	isMe := strings.EqualFold(typed, me)
	switch {
	case s.member == nil && isMe:
		return "", errNoMe
	case s.member == nil:
		return typed, nil
	case s.member.user == "" && isMe:
		return "", errNoAddress
	case s.member.user == "":
		return "", errSomeoneElse
	case isMe || len(s.People.Find(typed, []string{s.member.user}, people.Loosely)) == 1:
		return s.member.user, nil
	}
	return "", errSomeoneElse
}

// AdmitUsers returns a filter's users as the caller may ask for them. A member's question by user is about the member.
func (s Scope) AdmitUsers(typed []string, groupedByUser bool) ([]string, error) {
	var users []string
	for _, one := range typed {
		user, err := s.AdmitUser(one)
		if err != nil {
			return nil, err
		}
		users = append(users, user)
	}
	if s.member != nil && (len(users) > 0 || groupedByUser) {
		return []string{cmp.Or(s.member.user, me)}, nil
	}
	return users, nil
}

// AdmitTeams refuses the teams that would only match nothing for a member.
func (s Scope) AdmitTeams(typed []string) error {
	if s.member == nil {
		return nil
	}
	teams := s.labeller.masks().Teams()
	if len(s.TeamFilter(typed).missed(teams)) > 0 {
		return fmt.Errorf("a member may ask only about these teams: %s. Any under %d people are in %s", plain.List(teams, 50), access.SmallGroup, access.SmallTeams)
	}
	return nil
}
