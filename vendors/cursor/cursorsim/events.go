package cursorsim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

type eventRow struct {
	Timestamp   int64          `json:"timestamp,string"`
	Email       string         `json:"userEmail,omitempty"`
	AccountID   string         `json:"serviceAccountId,omitempty"`
	AccountName string         `json:"serviceAccountName,omitempty"`
	Model       string         `json:"model"`
	Kind        string         `json:"kind,omitempty"`
	KindLabel   string         `json:"kindLabel,omitempty"`
	Units       sim.Millionths `json:"requestsCosts"`
	ByToken     bool           `json:"isTokenBasedCall"`
	Chargeable  bool           `json:"isChargeable"`
	Charged     sim.Millionths `json:"chargedCents"`
	Fee         sim.Millionths `json:"cursorTokenFee,omitzero"`
	Tokens      tokenUsage     `json:"tokenUsage,omitzero"`
}

type tokenUsage struct {
	Input      int64          `json:"inputTokens"`
	Output     int64          `json:"outputTokens"`
	CacheWrite int64          `json:"cacheWriteTokens"`
	CacheRead  int64          `json:"cacheReadTokens"`
	Cents      sim.Millionths `json:"totalCents"`
}

type timedEvent struct {
	*Event
	timestamp int64
}

func (o Options) events(c *sim.Call) (sim.Reply, *sim.Refusal) {
	q := sim.Decode[struct {
		window
		paging
		Email string `json:"email"`
	}](c)
	q.resolve(c)
	days := q.days(c)
	if refused := c.Check(); refused != nil {
		return sim.Reply{}, refused
	}
	found := sim.Kept(c, fmt.Sprint(q.window, q.Email), q.Page, func() (found []timedEvent) {
		for day := range days.Days() {
			events := Of(c.Usage(day)).Events
			for i, e := range events {
				if at := day.Start().Add(e.At).UnixMilli(); q.Start <= at && at <= q.End && (q.Email == "" || strings.EqualFold(q.Email, e.Email)) {
					found = append(found, timedEvent{&events[i], at})
				}
			}
		}
		slices.SortFunc(found, func(a, b timedEvent) int { return cmp.Compare(b.timestamp, a.timestamp) })
		return found
	})
	page, pages := sim.Numbered(c, q.Page, q.PageSize, found)
	rows := make([]eventRow, len(page))
	for i, e := range page {
		rows[i] = o.eventRow(e)
	}
	return sim.OK(sim.Object{
		"totalUsageEventsCount": len(found), "period": q.window, "usageEvents": rows,
		"pagination": sim.Object{
			"numPages": pages, "currentPage": q.Page, "pageSize": c.PageSize(q.PageSize), "hasNextPage": q.Page < pages, "hasPreviousPage": q.Page > 1,
		},
	})
}

func (o Options) eventRow(e timedEvent) eventRow {
	row := eventRow{
		Timestamp: e.timestamp, Email: e.Email, AccountName: e.ServiceAccount, Model: e.Model, Kind: e.Kind,
		Units: sim.Ratio(e.Charge, unitCharge), ByToken: e.Tokens > 0, Chargeable: e.Kind == OnDemand, Charged: cents(e.Charge),
	}
	if e.ServiceAccount != "" {
		row.AccountID = "sa_" + e.ServiceAccount
	} else if len(e.Email)%3 == 0 {
		row.AccountID = "null"
	}
	if o.EnumKinds {
		row.Kind = "USAGE_EVENT_KIND_" + strings.ToUpper(strings.NewReplacer(",", "", " ", "_", "-", "_").Replace(e.Kind))
	}
	if o.OldNames {
		row.KindLabel = row.Kind
		row.Kind = ""
	}
	if e.Tokens == 0 {
		return row
	}
	if !strings.HasPrefix(e.Model, "composer") {
		row.Fee = cents(min(e.Tokens/4, e.Charge))
	}
	input := e.Tokens / 20
	output := e.Tokens / 50
	written := e.Tokens / 10
	row.Tokens = tokenUsage{input, output, written, e.Tokens - input - output - written, row.Charged - row.Fee}
	return row
}
