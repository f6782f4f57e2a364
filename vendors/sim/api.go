package sim

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

// API is one vendor's simulator.
type API struct {
	Name string
	// Env is the settings that turn the vendor on and price its credits.
	Env   map[string]string
	Sites []Site
	// LaterPage reports whether a request is for a page after the first. It is nil if nothing is paged.
	LaterPage func(Request) bool
	// Complain words a refusal as the vendor does.
	Complain func(Refusal) Reply
	// Budgets is nil if the vendor keeps none.
	Budgets *Book

	// Truth restates the vendor's part of a day in no vendor's terms. Every feed must agree with it.
	Truth func(*Usage) []Fact
	// Seats returns who holds a seat today, by the name that Truth gives them. It is nil if the vendor does not say.
	Seats func() []string
	// Variants are values for Options.Vendors under which every feed must agree with Truth too.
	Variants []any
}

// Site is the endpoints under one host and prefix, which share their authentication.
type Site struct {
	// Host is under example.com, unless the client accepts links only to the real one. Prefix begins and ends with a slash.
	Host, Prefix string
	// Authenticate refuses a request without the right secret. It is nil if none is needed.
	Authenticate func(*Call) *Refusal
	// Admit spends quota on a request or refuses it. It is nil if there is no limit.
	Admit func(*Call) *Refusal
	// FreePages means that only a first page is put to Admit.
	FreePages bool
	// Endpoints are keyed by method and path, such as "GET seats" or "PATCH teams/{team}/budget".
	Endpoints map[string]Endpoint
}

// An Endpoint reads its parameters, returns if Check refuses them, and otherwise answers.
type Endpoint func(*Call) (Reply, *Refusal)

// Bearer accepts any of some bearer tokens.
func Bearer(tokens ...string) func(*Call) *Refusal {
	return func(c *Call) *Refusal {
		if token, ok := strings.CutPrefix(c.Header.Get("Authorization"), "Bearer "); ok && slices.Contains(tokens, token) {
			return nil
		}
		return Refuse(http.StatusUnauthorized, "the bearer token is missing or not valid")
	}
}

// route finds the site by its host. A host that is nobody's, such as a test's loopback address, stands for them all,
// and then the site is the one that has the endpoint, or else the longest prefix. It returns nil if there is none.
func (s *Simulator) route(r *http.Request, request Request) (found *Call) {
	for i := range s.apis {
		api := &s.apis[i]
		for j := range api.Sites {
			site := &api.Sites[j]
			path, ok := strings.CutPrefix(r.URL.Path, site.Prefix)
			if !ok || s.hosts[r.Host] && r.Host != site.Host {
				continue
			}
			c := &Call{Request: request, sim: s, api: api, site: site}
			if !s.hosts[r.Host] {
				c.origin = cmp.Or(r.URL.Scheme, "http") + "://" + r.Host
			}
			c.Vendor = api.Name
			c.Path = path
			c.FollowUp = api.LaterPage != nil && api.LaterPage(c.Request)
			c.Free = c.FollowUp && site.FreePages
			c.endpoint, c.Wildcards = site.find(r.Method + " " + path)
			if c.endpoint != nil {
				return c
			}
			if found == nil || len(site.Prefix) > len(found.site.Prefix) {
				found = c
			}
		}
	}
	return found
}

func (s *Site) find(route string) (Endpoint, map[string]string) {
	if endpoint, ok := s.Endpoints[route]; ok {
		return endpoint, nil
	}
	segments := func(route string) []string { return strings.Split(strings.Replace(route, " ", "/", 1), "/") }
	for pattern, endpoint := range s.Endpoints {
		wildcards := map[string]string{}
		if slices.EqualFunc(segments(pattern), segments(route), func(want, got string) bool {
			if strings.HasPrefix(want, "{") {
				wildcards[strings.Trim(want, "{}")] = got
				want = got
			}
			return want == got
		}) {
			return endpoint, wildcards
		}
	}
	return nil, nil
}
