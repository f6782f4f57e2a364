package sim

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Person is one of the invented company's people.
type Person struct{ Email, Name, Team string }

// People returns everyone, whether or not they use any vendor. A name depends on its position alone, not on the seed.
// The first person has a seat with every vendor and is never away for long.
func (s *Simulator) People() []Person {
	members := s.Company().Members
	people := make([]Person, len(members))
	for i, m := range members {
		people[i] = m.Person
	}
	return people
}

// PeopleCSV returns everyone as a file for --people.
func (s *Simulator) PeopleCSV() []byte {
	csv := []byte("email,name,team\n")
	for _, m := range s.Company().Members {
		csv = append(csv, m.Email+","+m.Name+","+m.Team+"\n"...)
	}
	return csv
}

// The two lists have no common factor in their lengths, so stepping through both gives every pair once.
const (
	givenNames = "Ana Bo Chidi Dara Elif Farid Grace Hiro Inês Jonas Kavya Liam Mei Noor Oscar Priya Quentin Rosa Sven " +
		"Tariq Uma Viktor Wanjiru Ximena Yusuf Zoë Amara Bruno Carmen Dmitri Esther Felix Gita Hassan Ingrid José Keiko " +
		"Lucas Maya Nikhil Olga Pablo Rania Samuel Thandi Umar Vera Wei Yara Zane Aiko Björn Clara Diego Emeka Freya " +
		"Gabriel Hana Ivan Jamila Kofi Leila Mateo Nadia Owen Petra Rafael Sofia Tomás Vivian Arjun"
	familyNames = "Moreira Lindqvist Okafor Byrne Demir Haddad Whitfield Tanaka Carvalho Müller Iyer Gallagher Zhang " +
		"Rahman Novak Raman Lefèvre Delgado Eriksen Mansour Kulkarni Petrov Kamau Rojas Aydin Fischer Diallo Ferrari " +
		"Ibáñez Volkov Adler Brandt Sharma Karimi Solberg García Mori Almeida Cohen Desai Kowalski Herrera Nasser Osei " +
		"Dlamini Park Jansen Nguyen Bennett Castillo Horvat Mensah Sato"
)

type team struct {
	name string
	// languages are the two that the team writes most.
	languages [2]string
}

// A team that is listed twice is twice the size.
var teams = []team{
	{"Platform", [2]string{"Go", "Python"}},
	{"Web", [2]string{"TypeScript", "CSS"}},
	{"Payments", [2]string{"Java", "SQL"}},
	{"Data", [2]string{"Python", "SQL"}},
	{"Mobile", [2]string{"Kotlin", "Swift"}},
	{"Infrastructure", [2]string{"Terraform", "Go"}},
	{"Platform", [2]string{"Go", "Rust"}},
	{"Security", [2]string{"Python", "Go"}},
	{"Web", [2]string{"TypeScript", "JavaScript"}},
	{"Support Tools", [2]string{"Ruby", "TypeScript"}},
	{"Payments", [2]string{"Java", "Kotlin"}},
}

// Member is a person and their habits.
type Member struct {
	Person
	Index int
	// Languages are the two that they write most.
	Languages [2]string
	// Appetite is how much they use on a working day, where the median person uses 1.
	Appetite float64
	// Attendance is the chance that they use a product on a weekday.
	Attendance float64
}

// Company is the invented people.
type Company struct {
	seed    uint64
	Members []Member
	byEmail map[string]*Member
}

func newCompany(seed uint64, size int) *Company {
	given := strings.Fields(givenNames)
	family := strings.Fields(familyNames)
	ascii := strings.NewReplacer("á", "a", "è", "e", "é", "e", "ê", "e", "ë", "e", "í", "i", "ñ", "n", "ö", "o", "ü", "u")
	c := &Company{seed: seed, Members: make([]Member, size), byEmail: make(map[string]*Member, size)}
	for i := range c.Members {
		first := given[i%len(given)]
		last := family[i%len(family)]
		team := teams[i%len(teams)]
		mailbox := ascii.Replace(strings.ToLower(first + "." + last))
		if namesakes := i / (len(given) * len(family)); namesakes > 0 {
			mailbox += strconv.Itoa(namesakes + 1)
		}
		d := Roll(seed, "member", i)
		// A sum of three draws is near enough to normal, and has no far tail.
		keenness := d.Between(-1, 1) + d.Between(-1, 1) + d.Between(-1, 1)
		c.Members[i] = Member{
			Person:     Person{mailbox + "@example.com", first + " " + last, team.name},
			Index:      i,
			Languages:  team.languages,
			Appetite:   math.Exp(0.75 * keenness),
			Attendance: min(0.96, 0.8+0.1*keenness),
		}
		c.byEmail[c.Members[i].Email] = &c.Members[i]
	}
	return c
}

// Find returns the member with an email, in any case, or nil.
func (c *Company) Find(email string) *Member { return c.byEmail[strings.ToLower(email)] }

// Emails returns the members' addresses.
func Emails(members []*Member) (emails []string) {
	for _, m := range members {
		emails = append(emails, m.Email)
	}
	return emails
}

// Capitalized spells an address as its owner might type it. Vendors keep that spelling.
func Capitalized(email string) string { return strings.ToUpper(email[:1]) + email[1:] }

// HasTeam reports whether the name of any team matches, even of one that is empty in a small company.
func HasTeam(match func(name string) bool) bool {
	return slices.ContainsFunc(teams, func(t team) bool { return match(t.name) })
}
