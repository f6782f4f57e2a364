package people

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/analyticsmcp/analytics-mcp/internal/sheet"
)

// field is what a column holds.
type field int

const (
	email field = iota
	signIn
	fullName
	firstName
	lastName
	sortName  // "Last, First"
	otherName // used only for want of any other
	team
	aliases    // accounts that somebody listed on purpose
	proxies    // the addresses of a mailbox
	otherMails // addresses given for recovery, which may be somebody else's
	status
	fieldCount
)

// spellings lists each field's headings as sheet.Key spells them, the best first.
var spellings = [fieldCount]string{
	email: `workemail emailwork emailprimarywork primaryworkemail workcontactworkemail publicprimaryworkemail businessemail
		companyemail corporateemail officeemail email primaryemail emailprimary employeeemail useremail staffemail memberemail
		emailid mail emails primarysmtp correo correoelectrónico correoelectronico courriel emailadresse adresseemail`,
	signIn: `userprincipalname upn benutzerprinzipalname login userlogin username loginname signinname oktausername
		githubusername githublogin`,
	fullName: `fullname name displayname employeename workername staffname membername nombrecompleto nomcomplet anzeigename
		firstnamelastname preferredfullname fulllegalname legalname employee worker person nombre nome nom`,
	firstName: "firstname givenname forename vorname prénom preferredfirstname legalfirstname employeefirstname legalnamefirstname first",
	lastName:  "lastname surname familyname nachname preferredlastname legallastname employeelastname legalnamelastname last",
	sortName:  "lastnamefirstname payrollname",
	otherName: "preferredname user",
	team: `team teamname teams squad equipo equipe équipe departmentname deptname departmentdescription homedepartmentdescription
		department dept homedepartment homedepartmentname departamento département abteilung supervisoryorganization
		supervisoryorganisation supervisoryorganizationname supervisoryorg group division businessunit businessunitdescription
		orgunit organizationalunit orgunitpath homedepartmentcode`,
	aliases:    "aliases alias emailaliases emailalias otheraccounts",
	proxies:    "proxy worksecondaryemail",
	otherMails: "otheremails otheremail othermails alternateemails alternateemail secondaryemail secondemail additionalemails",
	status: `status positionstatus employmentstatus employeestatus workerstatus userstatus activestatus active accountenabled
		primaryposition`,
}

// meaning is what a heading stands for. Of two columns for one field, the lower rank is preferred.
type meaning struct {
	field field
	rank  int
}

var meanings = sync.OnceValue(func() map[string]meaning {
	known := map[string]meaning{}
	for f, keys := range spellings {
		for rank, key := range strings.Fields(keys) {
			known[key] = meaning{field(f), rank}
		}
	}
	return known
})

// meaningOf matches only whole headings, so "Manager Email" and "Team Lead" are extra columns. It sees past what exports
// add: "user.email", "Email Address [Required]", "User name [userPrincipalName] Required".
func meaningOf(heading string) (meaning, bool) {
	heading = strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(heading), "user."), "profile.")
	readings := []string{heading}
	if label, rest, bracketed := strings.Cut(heading, "["); bracketed && !strings.Contains(heading, "manager") {
		attribute, _, _ := strings.Cut(rest, "]")
		readings = append(readings, attribute, label)
	}
	for _, reading := range readings {
		key := sheet.Key(reading)
		for _, filler := range []string{"required", "optional", "addresses", "address"} {
			key = strings.TrimSuffix(key, filler)
		}
		if m, ok := meanings()[key]; ok {
			return m, true
		}
	}
	return meaning{}, false
}

// header says where each field is.
type header struct {
	sheet.Row
	columns [fieldCount][]int // the best first
	known   int
	last    int   // the last column of an email, name, team or aliases
	clash   error // set if two columns have an equal claim to one field
}

func asHeader(r sheet.Row) *header {
	h := &header{Row: r}
	ranks := make([]int, r.Len())
	for i := range ranks {
		if isAddress(r.Cell(i)) {
			return &header{}
		}
		if m, ok := meaningOf(r.Cell(i)); ok {
			h.columns[m.field] = append(h.columns[m.field], i)
			ranks[i] = m.rank
			h.known++
			if m.field <= aliases {
				h.last = i
			}
		}
	}
	for f, c := range h.columns {
		slices.SortStableFunc(c, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })
		if (field(f) == email || field(f) == team) && len(c) > 1 && ranks[c[0]] == ranks[c[1]] {
			h.clash = fmt.Errorf("line %d: columns %d (%.80q) and %d (%.80q) mean the same; rename or remove one",
				r.Line, c[0]+1, r.Cell(c[0]), c[1]+1, r.Cell(c[1]))
		}
	}
	// A directory may have no column but the sign-in name for an address.
	if len(h.columns[email]) == 0 {
		h.columns[email] = h.columns[signIn]
	}
	return h
}

// Known implements sheet.Columns.
func (h *header) Known() int {
	if len(h.columns[email]) == 0 {
		return 0
	}
	return h.known
}

// IsRecord implements sheet.Columns.
func (h *header) IsRecord(r sheet.Row) bool {
	return r.Len() > h.last && (isAddress(Address(h.value(r, email))) || isAddress(h.value(r, signIn)))
}

// values returns what a row has for a field, the best first.
func (h *header) values(r sheet.Row, f field) []string {
	var values []string
	for _, column := range h.columns[f] {
		if value := r.Value(column); value != "" {
			values = append(values, value)
		}
	}
	return values
}

func (h *header) value(r sheet.Row, f field) string { return cmp.Or(h.values(r, f)...) }
