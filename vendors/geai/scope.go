package geai

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// The ids that tell GEAI's errors apart, since most have the status 400.
const (
	outOfScope    = 7
	internalError = 500
)

func classify(a *vendors.Account, r wire.Refusal) (wire.Fault, string) {
	ids := errorIDs(r.Body)
	switch {
	case r.Status == http.StatusTooManyRequests:
	case slices.Contains(ids, internalError):
		return wire.Outage, "that is a failure on its side, and may pass"
	case slices.Contains(ids, outOfScope), r.Endpoint == organizationUsage && r.Status == http.StatusForbidden && len(ids) > 0:
		return wire.Unsupported, "put an organization's token in " + a.Client.SecretName + ", or set " + projectID + " to a project that it may read"
	}
	return 0, ""
}

func lacksScope(err error) bool {
	refusal, ok := errors.AsType[*wire.Error](err)
	return ok && refusal.Fault == wire.Unsupported
}

// errorIDs reads a body whose "errors" is a list, or one object.
func errorIDs(body []byte) (ids []float64) {
	type entry struct{ ID fact.Number }
	var many struct{ Errors []entry }
	var one struct{ Errors entry }
	if json.Unmarshal(body, &many) != nil && json.Unmarshal(body, &one) == nil {
		many.Errors = []entry{one.Errors}
	}
	for _, e := range many.Errors {
		ids = append(ids, e.ID.Float())
	}
	return ids
}

// A token is an organization's or a project's. Every endpoint answers for what it may see, and only one shows which that is.
var visibility = &vendors.Visibility{
	PartialNote: "GEAI's figures are for the token's own project, as it may not read the whole organization.",
	UnknownNote: "GEAI's figures are for what the token may see, which may be one project; a report that fetches from GEAI finds out.",
	SeesAll: func(ctx context.Context, s vendors.Session) (bool, error) {
		day := (period.DayOf(time.Now()) - 1).Only()
		err := s.Send(ctx, organizationUsage.Request(wire.DatesOf(day), day), func(reply wire.Reply) error {
			var body wire.Body
			if err := json.Unmarshal(reply.Body, &body); err != nil || len(body) == 0 || body[organizationUsage.List] != nil {
				return err
			}
			return errors.New(`it has no "agentUsage"`)
		})
		if lacksScope(err) {
			return false, nil
		}
		return err == nil, err
	},
}
