package wire

import (
	"encoding/json"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/period"
)

// Endpoint declares one operation of a vendor's API. Its tool, schema, validation, paging, caching, quota and
// reference entry all follow from it.
type Endpoint struct {
	// Name follows the vendor's name in the tool's name. The first sentence of Description must stand alone.
	Name, Title, Description string
	// Path follows the vendor's Prefix, unless it starts with a slash. {NAME} in it stands for one of the vendor's
	// Scope settings, or else for the argument of that name.
	Path string
	// Post sends the arguments as a JSON body, and not in the query.
	Post bool
	// SecretField, if set, is the field of the body that carries the secret, which is then in no header.
	SecretField string
	// Brackets sends a list in the query as name[]=a&name[]=b, and not as name=a,b.
	Brackets bool
	// Writes marks a request that changes something, and so is never sent twice.
	Writes bool
	// Args is a zero value of the arguments' struct, or nil for none. Its tags give the schema. Its pointer may be
	// a Resolver and a vendors.Deriver.
	Args  any
	Dates DateRule
	// SendDays, if set, gives the parameters that are sent in place of start_date, end_date and date.
	SendDays DaysFormat

	RateLimit *RateLimit
	Schedule  period.Schedule
	// Drifts marks a reply that holds present-day figures whatever days it is about, and so is never final.
	Drifts bool

	// Required lists the keys that a reply must have. "a|b" accepts either, here and in List.
	Required []string
	// List is the key of the reply's rows, if it has any.
	List string
	// Caveat, if set, returns what a tool must say of a list with those rows, if anything.
	Caveat func(rows []json.RawMessage) string
	// EmptyIfZero, if set, lets a reply of {} stand for an empty list. It is an endpoint that takes Dates,
	// and whose first Required key must then be 0 for the same days.
	EmptyIfZero *Endpoint
	// NoReport, if set, picks out the replies that mean that there is no report, among those that are not a 200 with an
	// object. A tool shows them as an empty list, and a fetch gets ErrNoReport.
	NoReport func(Refusal) bool
	// Omit, if set, picks the keys that the tool leaves out of each row and the objects in it, where they would crowd out the rest.
	Omit func(key string) bool
	// Unfold, if set, gives the rows that a tool shows in place of one of the vendor's, such as a day's bucket.
	Unfold func(row json.RawMessage) ([]json.RawMessage, error)
	// Ordered means that the vendor's order of rows has a meaning, and is kept.
	Ordered bool
	// Total is the key of the row count, where limit and offset are the vendor's own and the list is not fetched whole.
	// More is then the key of the flag that says whether rows follow.
	Total, More string
	// Paging and PageSize are set where a cursor leads through the list.
	Paging   *Paging
	PageSize int
	// MostRows, if set, is where a tool stops asking for pages of a list that may be endless.
	MostRows int
	// Answered, if set, returns the days that a reply says it is about.
	Answered func(Page) (period.Range, bool)
}

// IfEmpty is the Caveat for a list with no rows, where that need not mean no usage.
func IfEmpty(caveat string) func([]json.RawMessage) string {
	return func(rows []json.RawMessage) string {
		if len(rows) > 0 {
			return ""
		}
		return caveat
	}
}

// Resolver is arguments that have defaults or rules beyond their schema.
type Resolver interface {
	// Resolve fills in the defaults, refuses what the vendor would, and returns the days asked about, if it knows them.
	Resolve(rule DateRule, today period.Day) (period.Range, error)
}

// Request is one call of an endpoint.
type Request struct {
	*Endpoint
	Query url.Values
	Body  []byte
	// Days is what the request is about. It is the zero Range if the vendor chooses.
	Days period.Range
	// FollowUp marks a page after the first.
	FollowUp bool
	// Rows is how many all the pages hold, where an earlier page has said so.
	Rows int
	ETag string
	// DataKey, if set, keeps the request from being sent under any secret but the one with that key.
	DataKey string

	// cursor leads to this page, and started is when the first was asked for.
	cursor  string
	started time.Time
	// memory, if set, holds the reply past Send, and is the sender's to release.
	memory *Memory
	// joining marks a request of Join, which has room for less than a fetch has.
	joining bool
	// download, if set, is fetched in place of the endpoint.
	download *download
}

// NewArgs returns a pointer to empty arguments.
func (e *Endpoint) NewArgs() any {
	if e.Args == nil {
		return &struct{}{}
	}
	return reflect.New(reflect.TypeOf(e.Args)).Interface()
}

// Prepare resolves a user's arguments, which came from NewArgs, and builds their call.
func (e *Endpoint) Prepare(args any, today period.Day) (Request, error) {
	var days period.Range
	if resolver, ok := args.(Resolver); ok {
		var err error
		if days, err = resolver.Resolve(e.Dates, today); err != nil {
			return Request{}, err
		}
	}
	return e.Request(args, days), nil
}

// Request builds the call that args describe. They are a struct whose JSON names the parameters.
func (e *Endpoint) Request(args any, days period.Range) Request {
	r := Request{Endpoint: e, Query: url.Values{}, Days: days}
	encoded, _ := json.Marshal(args) // arguments hold only strings, numbers, booleans and lists of them
	if e.Post {
		r.Body = encoded
		return r
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(encoded, &fields)
	for name, value := range fields {
		values, isList := parameterValues(value)
		if isList && e.Brackets {
			r.Query[name+"[]"] = values
		} else {
			r.Query.Set(name, strings.Join(values, ","))
		}
	}
	if e.Paging != nil {
		r.Query.Set(e.Paging.SizeParameter, strconv.Itoa(e.PageSize))
	}
	return r
}

// Identity is the same for two requests exactly when they ask the same.
func (r Request) Identity() string { return r.Name + ":" + Digest(r.Query.Encode(), string(r.Body)) }

func parameterValues(value json.RawMessage) (values []string, isList bool) {
	var text string
	switch {
	case json.Unmarshal(value, &text) == nil:
		return []string{text}, false
	case json.Unmarshal(value, &values) == nil:
		return values, true
	default:
		return []string{string(value)}, false
	}
}
