package augment

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

const (
	monthly   = "BUDGET_PERIOD_MONTHLY"
	ofCredits = "BUDGET_RESOURCE_CREDITS_CONSUMED"
	ofDollars = "BUDGET_RESOURCE_USD_COST"
)

// resources gives a resource its usual spelling. Any other is kept as it was sent, since it limits something else.
var resources = vendors.Vocabulary[string]{Prefix: "BUDGET_RESOURCE_", Words: map[string]string{"Credits consumed": ofCredits, "USD cost": ofDollars}}

// periods says whether a limit is a month's. One of an unknown period may be, and a preview must not show it as no limit.
var periods = vendors.Vocabulary[bool]{
	Of: "a limit for the period", Prefix: "BUDGET_PERIOD_",
	Words: map[string]bool{"Monthly": true, "Daily": false, "Weekly": false, "Quarterly": false, "Yearly": false, "Annual": false},
}

type budgets struct{}

type override struct {
	vendors.Holder
	Resource string `json:"resource"`
	Period   string `json:"period"`
	Config   struct {
		// Limit is a string of digits, but is read as a number too.
		Limit json.RawMessage `json:"limit"`
	} `json:"config"`
}

func (budgets) Resources() map[string]fact.Metric {
	return map[string]fact.Metric{ofCredits: fact.Credits, ofDollars: fact.CostUSD}
}

func (budgets) MaxOverrides() int { return 5000 }

func (budgets) RateLimit() *wire.RateLimit { return setBudgets.RateLimit }

// Read asks again without the holders that Augment names as unknown, since it refuses the whole request over them.
// It may name unknown emails first and unknown service accounts only then.
func (budgets) Read(ctx context.Context, s vendors.Session, holders []vendors.Holder) ([]vendors.Override, []vendors.Holder, error) {
	var unknown []vendors.Holder
	holders = slices.Clone(holders)
	for tries := 1; ; tries++ {
		overrides, err := read(ctx, s, holders)
		named := namedAsUnknown(err, holders)
		if len(named) == 0 || tries == 4 {
			return overrides, unknown, err
		}
		holders = slices.DeleteFunc(holders, func(h vendors.Holder) bool {
			if named[h] {
				unknown = append(unknown, h)
			}
			return named[h]
		})
		if len(holders) == 0 {
			return nil, unknown, nil
		}
	}
}

func read(ctx context.Context, s vendors.Session, holders []vendors.Holder) ([]vendors.Override, error) {
	var filter budgetFilter
	for _, h := range holders {
		if h.UserEmail != "" {
			filter.UserEmails = append(filter.UserEmails, h.UserEmail)
		} else {
			filter.ServiceAccountNames = append(filter.ServiceAccountNames, h.ServiceAccountName)
		}
	}
	var overrides []vendors.Override
	err := wire.EachRow(ctx, s, getBudgets.Request(filter, period.Range{}), func(o override) error {
		limit := strings.Trim(string(o.Config.Limit), `"`)
		if o.String() == "" || o.Resource == "" || o.Config.Limit == nil || strings.Trim(limit, "0123456789") != "" {
			return errors.New("an override lacks its holder, its resource or a limit in digits")
		}
		if limit == "" {
			return nil
		}
		isMonthly, known := periods.Read(cmp.Or(o.Period, monthly))
		if !known {
			return errors.New("it has " + periods.Describe(o.Period) + ", which this version does not know")
		}
		if isMonthly {
			resource, _ := resources.Read(o.Resource)
			overrides = append(overrides, vendors.Override{Holder: normal(o.Holder), Resource: cmp.Or(resource, o.Resource), Limit: limit})
		}
		return nil
	})
	return overrides, err
}

// namedAsUnknown reads a refusal of the form "user_email(s) not found on this organization: a, b".
func namedAsUnknown(err error, holders []vendors.Holder) map[vendors.Holder]bool {
	refusal, ok := errors.AsType[*wire.Error](err)
	if !ok || refusal.Fault != wire.Refused || !strings.Contains(refusal.Said, "not found") {
		return nil
	}
	listed := map[vendors.Holder]bool{}
	for _, name := range strings.FieldsFunc(refusal.Said, func(r rune) bool { return strings.ContainsRune(":,;\n", r) }) {
		name = strings.Trim(name, ` "`)
		listed[normal(vendors.Holder{UserEmail: name})] = true
		listed[vendors.Holder{ServiceAccountName: name}] = true
	}
	named := map[vendors.Holder]bool{}
	for _, h := range holders {
		// A name with one of those marks in it has been cut into pieces.
		name := h.String()
		if listed[h] || strings.ContainsAny(name, ":,;") && strings.Contains(refusal.Said, " "+name) {
			named[h] = true
		}
	}
	return named
}

func (budgets) Write(ctx context.Context, s vendors.Session, overrides []vendors.Override) (map[vendors.Holder]string, error) {
	var body struct {
		Overrides []override `json:"overrides"`
	}
	sent := map[vendors.Holder]bool{}
	for _, o := range overrides {
		item := override{Holder: o.Holder, Resource: o.Resource, Period: monthly}
		item.Config.Limit = json.RawMessage(`"` + o.Limit + `"`)
		body.Overrides = append(body.Overrides, item)
		sent[o.Holder] = true
	}
	type failure struct {
		vendors.Holder
		Message string `json:"error_message"`
	}
	failures := map[vendors.Holder]string{}
	err := wire.EachRow(ctx, s, setBudgets.Request(body, period.Range{}), func(f failure) error {
		if !sent[normal(f.Holder)] {
			return errors.New("a failure is about nobody who was in the request")
		}
		failures[normal(f.Holder)] = cmp.Or(f.Message, "no reason was given")
		return nil
	})
	return failures, err
}

func normal(h vendors.Holder) vendors.Holder {
	h.UserEmail = strings.ToLower(h.UserEmail)
	return h
}
