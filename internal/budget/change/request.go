package change

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/internal/store/erase"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

const maxDigits = 18

// Request is the arguments of a change.
type Request struct {
	Overrides []Override `json:"overrides,omitempty" jsonschema_description:"Up to 5000, each for one person or service account."`
	Revert    string     `json:"revert,omitempty" jsonschema_description:"Instead of overrides: the id of an earlier write to undo."`
	Confirm   string     `json:"confirm,omitempty" jsonschema_description:"Leave out to get a preview. After the user says yes, the preview's token."`
}

// Override is one limit to set or clear. The vendor's resources are added to its schema at run time.
type Override struct {
	UserEmail          string `json:"user_email,omitempty" jsonschema_description:"The person."`
	ServiceAccountName string `json:"service_account_name,omitempty" jsonschema_description:"Instead of user_email."`
	Resource           string `json:"resource" jsonschema:"required" jsonschema_description:"What the company's plan is billed in."`
	Limit              string `json:"limit,omitempty" jsonschema_description:"The monthly limit, in digits only, above 0."`
	Clear              bool   `json:"clear,omitempty" jsonschema_description:"Instead of limit: go back to the company's default."`
}

// changesOf checks a request without asking the vendor, and returns its changes with only their holders and new limits.
func (s *Service) changesOf(ctx context.Context, account *vendors.Account, request Request) ([]Change, error) {
	if request.Revert != "" {
		if len(request.Overrides) > 0 {
			return nil, errors.New("both overrides and revert were given; give one or the other")
		}
		var err error
		if request.Overrides, err = s.reverting(ctx, account, request.Revert); err != nil {
			return nil, err
		}
	}
	if most := account.Budgets.MaxOverrides(); len(request.Overrides) == 0 || len(request.Overrides) > most {
		return nil, fmt.Errorf("overrides has %d entries; give from 1 to %d in one call", len(request.Overrides), most)
	}
	forgotten, err := erase.Load(ctx, s.Store)
	if err != nil {
		return nil, err
	}
	changes := make([]Change, len(request.Overrides))
	seen := map[vendors.Holder]int{}
	for i, override := range request.Overrides {
		change, err := override.change()
		first, repeated := seen[change.Holder]
		switch {
		case err != nil:
		case forgotten.Has(account.Vendor.Name, change.String()):
			err = fmt.Errorf("this person was erased from the store, so no change for them can be recorded; make it in %s itself", account.Title)
		case override.Resource != request.Overrides[0].Resource:
			err = fmt.Errorf("resource is %s, but that of overrides[0] is %s; a plan has only one, so use it throughout", override.Resource, request.Overrides[0].Resource)
		case repeated:
			err = fmt.Errorf("%q is in overrides[%d] too; keep one of the two", change.Holder, first)
		}
		if err != nil {
			return nil, fmt.Errorf("overrides[%d]: %w", i, err)
		}
		changes[i] = change
		seen[change.Holder] = i
	}
	return changes, nil
}

func (o Override) change() (Change, error) {
	change := Change{Holder: vendors.Holder{UserEmail: strings.ToLower(o.UserEmail), ServiceAccountName: o.ServiceAccountName}, Resource: o.Resource}
	// Some clients can only send 5000 as 5000.0.
	change.New = strings.TrimSuffix(o.Limit, ".0")
	name := change.String()
	switch {
	case (o.UserEmail == "") == (o.ServiceAccountName == ""):
		return change, errors.New("give exactly one of user_email and service_account_name")
	case plain.Line(name, 254) != name:
		return change, fmt.Errorf("%.80q is too long or has a control character; check the name", name)
	case o.UserEmail != "" && (strings.Count(name, "@") != 1 || strings.ContainsAny(name, " ,;:<>")):
		return change, fmt.Errorf("user_email %q is not one email address; for a service account use service_account_name", name)
	case o.Clear && o.Limit != "":
		return change, fmt.Errorf("%s has both a limit and clear; give one or the other", name)
	case o.Clear:
		return change, nil
	case strings.Trim(change.New, "0") == "":
		return change, fmt.Errorf("%s has an empty or zero limit; give a limit above 0, or clear: true to remove the override", name)
	case strings.Trim(change.New, "0123456789") != "" || change.New[0] == '0' || len(change.New) > maxDigits:
		return change, fmt.Errorf("limit %.40q for %s is not a plain whole number; write up to %d digits with no sign, separator, unit or leading zero, as in \"5000\"",
			o.Limit, name, maxDigits)
	}
	return change, nil
}

// askedDigest is the same for the same changes in any order.
func askedDigest(changes []Change) string {
	lines := make([]string, len(changes))
	for i, c := range changes {
		lines[i] = fmt.Sprintf("%q %q %q %q", c.UserEmail, c.ServiceAccountName, c.Resource, c.New)
	}
	slices.Sort(lines)
	return digest(strings.Join(lines, "\n"))
}

func (s *Service) reverting(ctx context.Context, account *vendors.Account, id string) ([]Override, error) {
	owner, err := s.owner(ctx, account)
	if err != nil {
		return nil, err
	}
	record, err := s.load(ctx, id)
	switch {
	case errors.Is(err, store.ErrNotFound) || err == nil && !record.wasSent():
		return nil, fmt.Errorf("revert %.40q is not the id of a write; take one from an undo or from %s_budget_history", id, account.Vendor.Name)
	case err != nil:
		return nil, err
	case record.stored.Owner != owner:
		return nil, fmt.Errorf("write %s was made under another secret, so it is not reverted; %s", id, adoptAdvice(account))
	}
	undo := record.undo()
	if len(undo) == 0 {
		return nil, fmt.Errorf("write %s changed nothing, or only for people who were since erased, so there is nothing to revert", id)
	}
	return undo, nil
}

// undo returns the overrides that put back whatever the write may have changed.
func (r *record) undo() []Override {
	var undo []Override
	for _, change := range r.Changes {
		if change.Outcome != Failed && !change.forgotten() {
			undo = append(undo, Override{
				UserEmail: change.UserEmail, ServiceAccountName: change.ServiceAccountName, Resource: change.Resource, Limit: change.Current, Clear: change.Current == "",
			})
		}
	}
	return undo
}
