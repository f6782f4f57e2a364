package demo

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/wholefile"
)

const (
	creditsResource = "BUDGET_RESOURCE_CREDITS_CONSUMED"
	usdResource     = "BUDGET_RESOURCE_USD_COST"
	monthlyPeriod   = "BUDGET_PERIOD_MONTHLY"
	maxOverrides    = 5000
)

// Budgets returns Augment's monthly credit limits, by lower-case email or service account.
// It is for tests, and panics if Options.Budgets cannot be read.
func (s *Simulator) Budgets() map[string]string {
	limits, err := s.budgets.read()
	if err != nil {
		panic(err)
	}
	return limits
}

// SetBudget changes a limit as another administrator might; "" clears it.
// It is for tests, and panics if Options.Budgets cannot be written.
func (s *Simulator) SetBudget(user, limit string) {
	if err := s.budgets.write(map[string]string{identify(user).key(): limit}); err != nil {
		panic(err)
	}
}

// budgets returns the overrides that the company starts with. Three are too small for a usual month.
func (c *company) budgets() map[string]string {
	const weekdaysInMonth = 21.7
	headroom := []float64{0.6, 2, 2.5, 0.65, 1.8, 3, 0.7, 2, 2.2, 1.9, 2.6}
	limits := map[string]string{serviceAccounts[0].name: "300000"}
	for i := 1; i < len(c.members) && len(headroom) > 0; i += 2 {
		if m := &c.members[i]; c.holds(m, augmentSeats) && !m.wanders() && m.appetite > 0.6 {
			month := m.appetite * m.attendance * weekdaysInMonth * augmentDailyCredits
			limits[m.Email] = strconv.FormatInt(whole(month*headroom[0]/1000)*1000, 10)
			headroom = headroom[1:]
		}
	}
	return limits
}

// budgetBook keeps the limits in a file if it has a path, and otherwise in memory.
type budgetBook struct {
	path    string
	initial func() map[string]string

	mu     sync.Mutex
	memory map[string]string
}

func (b *budgetBook) read() (map[string]string, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.load()
}

func (b *budgetBook) write(changes map[string]string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	limits, err := b.load()
	if err != nil {
		return err
	}
	maps.Copy(limits, changes)
	maps.DeleteFunc(limits, func(_, limit string) bool { return limit == "" })
	if b.path == "" {
		b.memory = limits
		return nil
	}
	if err := b.save(limits); err != nil {
		return fmt.Errorf("the demo's budgets cannot be saved in %s: %w", b.path, err)
	}
	return nil
}

func (b *budgetBook) load() (map[string]string, error) {
	if b.memory != nil {
		return maps.Clone(b.memory), nil
	}
	text, err := os.ReadFile(b.path)
	if b.path == "" || errors.Is(err, fs.ErrNotExist) {
		return b.initial(), nil
	}
	var saved map[string]string
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err != nil {
		return nil, fmt.Errorf("the demo's budgets in %s cannot be read (%w); delete that file to start afresh", b.path, err)
	}
	limits := map[string]string{}
	maps.Copy(limits, saved)
	return limits, nil
}

// save replaces the file in one step, so that another process never reads half of it.
func (b *budgetBook) save(limits map[string]string) error {
	data, err := json.Marshal(limits)
	if err != nil {
		return err
	}
	return wholefile.WritePrivate(b.path, data)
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
func (id identity) known(c *call, limits map[string]string) bool {
	if identify(id.String()) != id {
		return false
	}
	for _, account := range serviceAccounts {
		if id.Account == account.name {
			return true
		}
	}
	return limits[id.key()] != "" || c.sim.company().byEmail[id.key()] != nil
}

func augmentGetOverrides(c *call) (Reply, *refusal) {
	filter := decode[struct {
		Emails   []string `json:"user_emails"`
		Accounts []string `json:"service_account_names"`
		Resource string   `json:"resource"`
		Period   string   `json:"period"`
	}](c)
	if !slices.Contains([]string{"", creditsResource, usdResource}, filter.Resource) {
		c.reject("resource", "must be %s or %s", creditsResource, usdResource)
	}
	if filter.Period != "" && filter.Period != monthlyPeriod {
		c.reject("period", "must be %s", monthlyPeriod)
	}
	limits, err := c.sim.budgets.read()
	if err != nil {
		return Reply{}, refuse(http.StatusInternalServerError, "%v", err)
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
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	if complaints != nil {
		return Reply{}, refuse(http.StatusBadRequest, "%s", strings.Join(complaints, "; "))
	}

	overrides := []override{}
	for _, user := range slices.Sorted(maps.Keys(limits)) {
		if filter.Resource != usdResource && (len(wanted) == 0 || wanted[user]) {
			o := override{identity: identify(user), Resource: creditsResource, Period: monthlyPeriod}
			o.Config.Limit = new(limits[user])
			overrides = append(overrides, o)
		}
	}
	return success(object{"overrides": overrides})
}

// augmentSetOverrides refuses a malformed batch whole. An unknown user, or a limit in USD on this credit plan, fails alone.
func augmentSetOverrides(c *call) (Reply, *refusal) {
	overrides := decode[struct {
		Overrides []override `json:"overrides"`
	}](c).Overrides
	checkOverrides(c, overrides)
	if refused := c.check(); refused != nil {
		return Reply{}, refused
	}
	limits, err := c.sim.budgets.read()
	if err != nil {
		return Reply{}, refuse(http.StatusInternalServerError, "%v", err)
	}
	type failure struct {
		identity
		Message string `json:"error_message"`
	}
	failures, changes := []failure{}, map[string]string{}
	for _, o := range overrides {
		switch {
		case !o.known(c, limits):
			failures = append(failures, failure{o.identity, fmt.Sprintf("this organization has no user %q", o.identity)})
		case o.Resource != creditsResource:
			failures = append(failures, failure{o.identity, o.Resource + " does not match this organization's plan, which is billed in credits"})
		default:
			changes[o.key()] = *o.Config.Limit
		}
	}
	if err := c.sim.budgets.write(changes); err != nil {
		return Reply{}, refuse(http.StatusInternalServerError, "%v", err)
	}
	return success(object{"failures": failures})
}

func checkOverrides(c *call, overrides []override) {
	if len(overrides) == 0 || len(overrides) > maxOverrides {
		c.reject("overrides", "must have from 1 to %d entries, not %d", maxOverrides, len(overrides))
	}
	seen := map[[2]string]bool{}
	for i, o := range overrides {
		name, key, limit := fmt.Sprintf("overrides[%d]", i), [2]string{o.key(), o.Resource}, o.Config.Limit
		switch {
		case (o.Email == "") == (o.Account == ""):
			c.reject(name, "must have exactly one of user_email and service_account_name")
		case o.Resource != creditsResource && o.Resource != usdResource:
			c.reject(name+".resource", "must be %s or %s", creditsResource, usdResource)
		case o.Period != monthlyPeriod:
			c.reject(name+".period", "must be %s", monthlyPeriod)
		case limit == nil || len(*limit) > 18 || strings.HasPrefix(*limit, "0") || strings.Trim(*limit, "0123456789") != "":
			c.reject(name+".config.limit", "must be up to 18 digits with no leading zero, or empty to clear")
		case seen[key]:
			c.reject(name, "is a duplicate for %s", o.identity)
		}
		seen[key] = true
	}
}
