package augmentsim

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const (
	creditsResource = "BUDGET_RESOURCE_CREDITS_CONSUMED"
	usdResource     = "BUDGET_RESOURCE_USD_COST"
	monthlyPeriod   = "BUDGET_PERIOD_MONTHLY"
	maxOverrides    = 5000
)

// initialBudgets returns the overrides that the company starts with. Three are too small for a usual month.
func initialBudgets(c *sim.Company) map[string]string {
	const weekdaysInMonth = 21.7
	headroom := []float64{0.6, 2, 2.5, 0.65, 1.8, 3, 0.7, 2, 2.2, 1.9, 2.6}
	limits := map[string]string{serviceAccounts[0].name: "300000"}
	for i := 1; i < len(c.Members) && len(headroom) > 0; i += 2 {
		if m := &c.Members[i]; c.Holds(m, seats) && !m.Wanders() && m.Appetite > 0.6 {
			month := m.Appetite * m.Attendance * weekdaysInMonth * dailyCredits
			limits[m.Email] = strconv.FormatInt(sim.Whole(month*headroom[0]/1000)*1000, 10)
			headroom = headroom[1:]
		}
	}
	return limits
}

type override struct {
	identity
	Resource string `json:"resource"`
	Period   string `json:"period"`
	Config   struct {
		Limit *string `json:"limit"`
	} `json:"config"`
}

// key is the name in the budget book. Emails ignore case, and service accounts do not.
func (id identity) key() string { return strings.ToLower(id.Email) + id.Account }

// known reports whether the organization has this user. Whoever has a limit counts, so that a test can plant one.
func (id identity) known(c *sim.Call, limits map[string]string) bool {
	if identify(id.String()) != id {
		return false
	}
	for _, account := range serviceAccounts {
		if id.Account == account.name {
			return true
		}
	}
	return limits[id.key()] != "" || c.Company().Find(id.key()) != nil
}

// resource is what the contract's budgets are set on.
func (o Options) resource() string {
	if o.Dollars {
		return usdResource
	}
	return creditsResource
}

func (o Options) getOverrides(c *sim.Call) (sim.Reply, *sim.Refusal) {
	filter := sim.Decode[struct {
		Emails   []string `json:"user_emails"`
		Accounts []string `json:"service_account_names"`
		Resource string   `json:"resource"`
		Period   string   `json:"period"`
	}](c)
	if !slices.Contains([]string{"", creditsResource, usdResource}, filter.Resource) {
		c.Reject("resource", "must be %s or %s", creditsResource, usdResource)
	}
	if filter.Period != "" && filter.Period != monthlyPeriod {
		c.Reject("period", "must be %s", monthlyPeriod)
	}
	limits, err := c.Budgets().Read()
	if err != nil {
		return sim.Reply{}, sim.Refuse(http.StatusInternalServerError, "%v", err)
	}

	wanted := map[string]bool{}
	var complaints []string
	want := func(field string, names []string, named func(string) identity) {
		var unknown []string
		for _, name := range names {
			wanted[named(name).key()] = true
			if !named(name).known(c, limits) {
				unknown = append(unknown, name)
			}
		}
		if unknown != nil {
			// Clients read the names out of this message, so it has the vendor's form.
			complaints = append(complaints, field+"(s) not found on this organization: "+strings.Join(unknown, ", "))
		}
	}
	want("user_email", filter.Emails, func(name string) identity { return identity{Email: name} })
	want("service_account_name", filter.Accounts, func(name string) identity { return identity{Account: name} })
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	if complaints != nil {
		return sim.Reply{}, sim.Refuse(http.StatusBadRequest, "%s", strings.Join(complaints, "; "))
	}

	overrides := []override{}
	for _, user := range slices.Sorted(maps.Keys(limits)) {
		if (filter.Resource == "" || filter.Resource == o.resource()) && (len(wanted) == 0 || wanted[user]) {
			o := override{identity: identify(user), Resource: o.resource(), Period: monthlyPeriod}
			o.Config.Limit = new(limits[user])
			overrides = append(overrides, o)
		}
	}
	return sim.OK(sim.Object{"overrides": overrides})
}

// setOverrides refuses a malformed batch whole. An unknown user, or a limit in the other unit, fails alone.
func (o Options) setOverrides(c *sim.Call) (sim.Reply, *sim.Refusal) {
	resource := o.resource()
	overrides := sim.Decode[struct {
		Overrides []override `json:"overrides"`
	}](c).Overrides
	checkOverrides(c, overrides)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	limits, err := c.Budgets().Read()
	if err != nil {
		return sim.Reply{}, sim.Refuse(http.StatusInternalServerError, "%v", err)
	}
	type failure struct {
		identity
		Message string `json:"error_message"`
	}
	failures := []failure{}
	changes := map[string]string{}
	for _, o := range overrides {
		switch {
		case !o.known(c, limits):
			failures = append(failures, failure{o.identity, fmt.Sprintf("this organization has no user %q", o.identity)})
		case o.Resource != resource:
			failures = append(failures, failure{o.identity, o.Resource + " does not match this organization's plan, whose budgets are of " + resource})
		default:
			changes[o.key()] = *o.Config.Limit
		}
	}
	if err := c.Budgets().Write(changes); err != nil {
		return sim.Reply{}, sim.Refuse(http.StatusInternalServerError, "%v", err)
	}
	return sim.OK(sim.Object{"failures": failures})
}

func checkOverrides(c *sim.Call, overrides []override) {
	if len(overrides) == 0 || len(overrides) > maxOverrides {
		c.Reject("overrides", "must have from 1 to %d entries, not %d", maxOverrides, len(overrides))
	}
	seen := map[[2]string]bool{}
	for i, o := range overrides {
		name := fmt.Sprintf("overrides[%d]", i)
		key := [2]string{o.key(), o.Resource}
		limit := o.Config.Limit
		switch {
		case (o.Email == "") == (o.Account == ""):
			c.Reject(name, "must have exactly one of user_email and service_account_name")
		case o.Resource != creditsResource && o.Resource != usdResource:
			c.Reject(name+".resource", "must be %s or %s", creditsResource, usdResource)
		case o.Period != monthlyPeriod:
			c.Reject(name+".period", "must be %s", monthlyPeriod)
		case limit == nil || len(*limit) > 18 || strings.HasPrefix(*limit, "0") || strings.Trim(*limit, "0123456789") != "":
			c.Reject(name+".config.limit", "must be up to 18 digits with no leading zero, or empty to clear")
		case seen[key]:
			c.Reject(name, "is a duplicate for %s", o.identity)
		}
		seen[key] = true
	}
}
