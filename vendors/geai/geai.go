// Package geai declares Globant Enterprise AI's Analytics API.
package geai

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	oauthToken     = "GEAI_OAUTH_ACCESS_TOKEN"
	projectID      = "GEAI_PROJECT_ID"
	organizationID = "GEAI_ORGANIZATION_ID"
)

// Vendor is Globant Enterprise AI.
var Vendor = &vendors.Vendor{
	Name: "geai", Title: "GEAI",
	Secrets: []vendors.Setting{
		{Name: "GEAI_API_KEY", Title: "GEAI API token", Help: "A Globant Enterprise AI API token, of an organization or a project."},
		{Name: oauthToken, Title: "GEAI OAuth access token", Help: "In place of the API token. It needs " + projectID + "."},
	},
	BaseURL: vendors.Setting{Name: "GEAI_API_BASE_URL", Help: "Your installation's API, such as https://api.saia.ai."},
	API:     wire.API{Prefix: "/v1/analytics/requests/", Parameter: camelCase, BadSecretStatus: http.StatusBadRequest},
	Scope: []vendors.Setting{
		{Name: projectID, Title: "GEAI project id", Help: "Report on this project alone."},
		{Name: organizationID, Title: "GEAI organization id", Help: "The organization, where the token does not settle it."},
	},
	Configure: configure, Classify: classify, Visibility: visibility,
	Endpoints: []*wire.Endpoint{
		totalCost, totalTokens, totalRequests, totalRequestTime, averageCost, averageTime, totalErrors, errorRate,
		costPerDay, requestsPerDay, projectUsage, organizationUsage,
	},
	Datasets: []*vendors.Dataset{used},
	Probe:    totalRequests,
	Checks:   checks,
	Figures: []string{
		"cost_usd is GEAI's own figure for its requests.",
		"A project's token sees only that project, and every answer then says so.",
	},
	Assumptions: []string{
		"endDate is inclusive, and days are UTC.",
		"GEAI publishes no rate limit, so the 60 a minute is our own.",
		"Reports read the project's agent usage when " + projectID + " is set. Otherwise they read the organization's, " +
			"and the project's only if the token lacks that scope (error 7, or 403). That is asked once a day.",
		"A reply of {} is an empty list, if the total for the same days is 0.",
		"The totals per day cover the same requests as agent usage does.",
		"The user N/D is nobody: its usage is in every total, but it is not an active user.",
	},
}

var (
	requestLimit  = &wire.RateLimit{Name: "requests", Requests: 60, Per: time.Minute, Block: time.Minute}
	quarterHourly = period.Schedule{Cadence: 15 * time.Minute}
)

func configure(a *vendors.Account) error {
	a.Header = header(a)
	switch {
	case a.Setting(projectID) != "": // this keys data of its own, so there is nothing to find out
		a.Visibility = &vendors.Visibility{PartialNote: "GEAI's figures are for the project in " + projectID + " alone."}
	case a.Client.SecretName == oauthToken:
		problem := fmt.Errorf("%s works only together with %s; set that to the project's id", oauthToken, projectID)
		return settings.About(problem, projectID)
	}
	return nil
}

// header has each id under both of the spellings that GEAI documents, and the content type that its page gives even a GET.
func header(a *vendors.Account) http.Header {
	h := http.Header{"Content-Type": {"application/json"}}
	for setting, names := range map[string][]string{projectID: {"ProjectId", "project-id"}, organizationID: {"OrganizationId", "organization-id"}} {
		for _, name := range names {
			if id := a.Setting(setting); id != "" {
				h.Set(name, id)
			}
		}
	}
	return h
}

func camelCase(argument string) string {
	first, second, two := strings.Cut(argument, "_")
	if !two {
		return argument
	}
	return first + strings.ToUpper(second[:1]) + camelCase(second[1:])
}
