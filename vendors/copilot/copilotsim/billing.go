package copilotsim

import (
	"slices"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors/sim"
)

const usdPerSeat = 39

type item struct {
	Product          string         `json:"product"`
	SKU              string         `json:"sku"`
	Model            string         `json:"model,omitempty"`
	Unit             string         `json:"unitType"`
	Price            float64        `json:"pricePerUnit"`
	GrossQuantity    sim.Millionths `json:"grossQuantity"`
	GrossAmount      sim.Millionths `json:"grossAmount"`
	DiscountQuantity sim.Millionths `json:"discountQuantity"`
	DiscountAmount   sim.Millionths `json:"discountAmount"`
	NetQuantity      sim.Millionths `json:"netQuantity"`
	NetAmount        sim.Millionths `json:"netAmount"`
}

func (i *item) add(quantity, amount sim.Millionths, billed bool) {
	i.GrossQuantity += quantity
	i.GrossAmount += amount
	if billed {
		i.NetQuantity += quantity
		i.NetAmount += amount
	}
	i.DiscountQuantity = i.GrossQuantity - i.NetQuantity
	i.DiscountAmount = i.GrossAmount - i.NetAmount
}

// readPeriod returns the days of a month or a day that are billed so far, and the start of the reply.
func readPeriod(c *sim.Call, kind string) (period.Range, sim.Object) {
	year := c.Number("year", c.Now.Year(), c.Now.Year()-2, c.Now.Year())
	month := c.Number("month", int(c.Now.Month()), 1, 12)
	days := period.Date(year, time.Month(month), 1).Month()
	said := sim.Object{"year": year, "month": month}
	if day := c.Number("day", 0, 1, days.Len()); day > 0 {
		days = (days.Start + period.Day(day-1)).Only()
		said["day"] = day
	}
	days.End = min(days.End, c.Today()-1)
	return days, sim.Object{"timePeriod": said, kind: owner}
}

// credits returns an item for each name that nameOf gives to a model, of one login if that is set.
func credits(c *sim.Call, days period.Range, login string, nameOf func(model string) string) []item {
	var items sim.Tally[string, item]
	days.Start = max(days.Start, billedSince)
	for day := range days.Days() {
		used := Of(c.Usage(day))
		for _, use := range used.Uses {
			if login != "" && !strings.EqualFold(login, Login(use.Member)) {
				continue
			}
			for _, calls := range use.Calls {
				fresh := item{Product: "Copilot", SKU: "Copilot AI Credits", Model: nameOf(calls.Model), Unit: "ai-credits", Price: 0.01}
				items.At(fresh.Model, fresh).add(sim.Millionths(calls.Credits), sim.Millionths(calls.Credits/100), used.PoolSpent)
			}
		}
	}
	return sim.List(items.Rows)
}

func creditUsage(kind string) sim.Endpoint {
	return func(c *sim.Call) (sim.Reply, *sim.Refusal) {
		days, reply := readPeriod(c, kind)
		login := c.Text("user")
		if refused := c.Check(); refused != nil {
			return sim.Reply{}, refused
		}
		reply["usageItems"] = credits(c, days, login, func(model string) string { return billedAs[model] })
		return sim.OK(reply)
	}
}

func summary(kind string) sim.Endpoint {
	return func(c *sim.Call) (sim.Reply, *sim.Refusal) {
		days, reply := readPeriod(c, kind)
		only := c.Text("product")
		if refused := c.Check(); refused != nil {
			return sim.Reply{}, refused
		}
		seats := item{Product: "Copilot", SKU: "Copilot Enterprise", Unit: "user-months", Price: usdPerSeat}
		months := sim.Ratio(int64(len(c.Company().Holders(product))*days.Len()), int64(days.Start.Month().Len()))
		seats.add(months, months*usdPerSeat, true)
		actions := item{Product: "Actions", SKU: "Actions Linux", Unit: "minutes", Price: 0.008}
		actions.add(sim.Millionths(days.Len())*1000e6, sim.Millionths(days.Len())*8e6, true)

		items := append(credits(c, days, "", func(string) string { return "" }), seats, actions)
		reply["usageItems"] = slices.DeleteFunc(items, func(i item) bool { return only != "" && !strings.EqualFold(only, i.Product) })
		return sim.OK(reply)
	}
}
