package copilot

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const pageSize = 100

var seatList = &wire.Endpoint{
	Name: "seats", Title: "Copilot seats",
	Description: "Copilot's seats today, with plan and last activity. An enterprise lists a login once for each grant; total_seats counts people.",
	Path:        ownerPath + "copilot/billing/seats", RateLimit: apiLimit, Schedule: period.Schedule{Cadence: time.Hour},
	List: "seats", PageSize: pageSize, Paging: pagingOfEqualRows(),
	// Each assignee, team and organization comes with up to a dozen links to other parts of the API.
	Omit: func(key string) bool { return strings.HasSuffix(key, "url") },
}

// Two grants to one person may look alike, and so may two licenses with no login.
func pagingOfEqualRows() *wire.Paging {
	paging := wire.ByLink("page", "per_page")
	paging.EqualRows = true
	return paging
}

type user struct {
	Login string `json:"login"`
	ID    count  `json:"id"`
}

type seat struct {
	Assignee   user      `json:"assignee"`
	Created    time.Time `json:"created_at"`
	LastActive time.Time `json:"last_activity_at"`
	Plan       string    `json:"plan_type"`
	EndsOn     string    `json:"pending_cancellation_date"`
}

var seats = vendors.NewSeatList(vendors.Seats{
	Endpoint: seatList, ByID: true,
	Terms: vendors.SeatTerms{Tiers: []vendors.Tier{{Name: "business"}, {Name: "enterprise"}}},
	Fetch: func(ctx context.Context, s vendors.Session, add func(vendors.Seat)) error {
		return wire.EachRow(ctx, s, seatList.Request(nil, period.Range{}), func(row seat) error {
			if holder := row.Assignee; holder.Login != "" {
				add(vendors.Seat{
					User: holder.Login, ID: holder.ID.asID(), Login: holder.Login, Tier: row.Plan,
					Since: period.DayOf(row.Created), LastActive: period.DayOf(row.LastActive), Cancelled: row.EndsOn != "",
				})
			}
			return nil
		})
	},
})

const joinByAliases = "list each login under aliases in the people file"

var licenses = &wire.Endpoint{
	Name: "licenses", Path: ownerPath + "consumed-licenses", RateLimit: apiLimit, List: "users", PageSize: pageSize, Paging: pagingOfEqualRows(),
}

type license struct {
	Login    string   `json:"github_com_login"`
	Verified []string `json:"github_com_verified_domain_emails"`
	SAMLName string   `json:"github_com_saml_name_id"`
}

// addressOf picks among someone's addresses the one that they sign in with, which other vendors are likeliest to have.
// A SAML name may also be a staff number, or only look like an address.
func addressOf(samlName string, verified ...string) string {
	isName := func(address string) bool { return strings.EqualFold(address, samlName) }
	switch {
	case len(verified) > 0 && !slices.ContainsFunc(verified, isName):
		return strings.ToLower(verified[0])
	case strings.Contains(samlName, "@"):
		return strings.ToLower(samlName)
	}
	return ""
}

var enterpriseMembers = vendors.NewMemberList(vendors.Members{
	Endpoint: licenses,
	IfRefused: "Copilot's users are GitHub logins, as the token may not read their addresses. To join them with other vendors' users, put " +
		"an owner's token with read:enterprise in " + tokenSetting + " and run `analytics-mcp sync --refresh`, or " + joinByAliases + ".",
	Fetch: func(ctx context.Context, s vendors.Session, add func(login, address string)) error {
		return wire.EachRow(ctx, s, licenses.Request(nil, period.Range{}), func(row license) error {
			add(row.Login, addressOf(row.SAMLName, row.Verified...))
			return nil
		})
	},
})

var graphQL = &wire.Endpoint{Name: "identities", Path: "graphql", Post: true, RateLimit: apiLimit, Required: []string{"data|errors"}}

const identitiesQuery = `query($org: String!, $after: String) { organization(login: $org) { samlIdentityProvider {
	externalIdentities(first: 100, after: $after) { pageInfo { hasNextPage endCursor } nodes { user { login } samlIdentity { nameId } } } } } }`

type identitiesRequest struct {
	Query     string `json:"query"`
	Variables struct {
		Organization string `json:"org"`
		After        string `json:"after,omitempty"`
	} `json:"variables"`
}

type identities struct {
	PageInfo struct {
		HasNextPage bool
		EndCursor   string
	}
	Nodes []struct {
		User         user
		SAMLIdentity struct{ NameID string }
	}
}

type identitiesReply struct {
	Data struct {
		Organization struct {
			SAMLIdentityProvider struct{ ExternalIdentities *identities }
		}
	}
	Errors []struct{ Type, Message string }
}

var organizationMembers = vendors.NewMemberList(vendors.Members{
	Endpoint: graphQL, Fetch: fetchIdentities,
	IfRefused: "Copilot's users are GitHub logins: an organization gives addresses only with SAML single sign-on, to an owner's token " +
		"with admin:org. To join them with other vendors' users, " + joinByAliases + ".",
})

func fetchIdentities(ctx context.Context, s vendors.Session, add func(login, address string)) error {
	const maxPages = 1000
	request := identitiesRequest{Query: identitiesQuery}
	request.Variables.Organization = s.Account().Setting(organizationSetting)
	for range maxPages {
		page, err := identitiesPage(ctx, s, request)
		if err != nil {
			return err
		}
		for _, node := range page.Nodes {
			add(node.User.Login, addressOf(node.SAMLIdentity.NameID))
		}
		if !page.PageInfo.HasNextPage {
			return nil
		}
		if page.PageInfo.EndCursor == "" || page.PageInfo.EndCursor == request.Variables.After {
			break
		}
		request.Variables.After = page.PageInfo.EndCursor
	}
	return s.Account().Client.Garbled(errors.New("its pages of identities never end"))
}

// GraphQL refuses with a 200. These types of error will not pass, unlike a rate limit or a timeout.
var lastingErrors = []string{"FORBIDDEN", "INSUFFICIENT_SCOPES", "NOT_FOUND"}

func identitiesPage(ctx context.Context, s vendors.Session, request identitiesRequest) (page *identities, err error) {
	err = wire.Whole(ctx, s, graphQL.Request(request, period.Range{}), func(reply identitiesReply) error {
		for _, failure := range reply.Errors {
			if !slices.Contains(lastingErrors, failure.Type) {
				return errors.New("its list of identities says: " + failure.Message)
			}
		}
		page = reply.Data.Organization.SAMLIdentityProvider.ExternalIdentities
		return nil
	})
	if err == nil && page == nil {
		err = wire.NewError(wire.Refused, plain.OwnReason(s.Account().Title+" shows this token no SAML identities"))
	}
	return page, err
}
