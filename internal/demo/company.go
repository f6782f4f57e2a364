package demo

import (
	"math"
	"strconv"
	"strings"
)

// Person is one of the invented company's people.
type Person struct{ Email, Name, Team string }

// People returns everyone, whether or not they use any vendor. A name depends on its position alone, not on the seed.
// The first person has a seat with every vendor and is never away for long.
func (s *Simulator) People() []Person {
	members := s.company().members
	people := make([]Person, len(members))
	for i, m := range members {
		people[i] = m.Person
	}
	return people
}

// PeopleCSV returns everyone as a file for --people.
func (s *Simulator) PeopleCSV() []byte {
	csv := []byte("email,name,team\n")
	for _, m := range s.company().members {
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

// product is something that people hold seats on.
type product struct {
	name string
	// seats is the share of people who hold one.
	seats float64
}

type member struct {
	Person
	index     int
	languages [2]string
	// appetite is how much they use on a working day, where the median person uses 1.
	appetite float64
	// attendance is the chance that they use a product on a weekday.
	attendance float64
}

type company struct {
	seed    uint64
	members []member
	byEmail map[string]*member
}

func newCompany(seed uint64, size int) *company {
	given, family := strings.Fields(givenNames), strings.Fields(familyNames)
	ascii := strings.NewReplacer("á", "a", "è", "e", "é", "e", "ê", "e", "ë", "e", "í", "i", "ñ", "n", "ö", "o", "ü", "u")
	c := &company{seed: seed, members: make([]member, size), byEmail: make(map[string]*member, size)}
	for i := range c.members {
		first, last, team := given[i%len(given)], family[i%len(family)], teams[i%len(teams)]
		mailbox := ascii.Replace(strings.ToLower(first + "." + last))
		if namesakes := i / (len(given) * len(family)); namesakes > 0 {
			mailbox += strconv.Itoa(namesakes + 1)
		}
		d := roll(seed, "member", i)
		// A sum of three draws is near enough to normal, and has no far tail.
		keenness := d.between(-1, 1) + d.between(-1, 1) + d.between(-1, 1)
		c.members[i] = member{
			Person:     Person{mailbox + "@example.com", first + " " + last, team.name},
			index:      i,
			languages:  team.languages,
			appetite:   math.Exp(0.75 * keenness),
			attendance: min(0.96, 0.8+0.1*keenness),
		}
		c.byEmail[c.members[i].Email] = &c.members[i]
	}
	return c
}

// holds reports whether m has a seat. Those who are ever away have one, so that they have something to give up.
func (c *company) holds(m *member, p product) bool {
	if m.index == 0 {
		return true
	}
	share := p.seats
	if p == augmentSeats || p == windsurfSeats {
		if m.wanders() {
			return true
		}
		share = (share*wanderEvery - 1) / (wanderEvery - 1)
	}
	d := roll(^c.seed, p.name, m.index)
	return d.chance(share)
}

// habits returns dice that fall the same way for a person and a product on every day.
func (c *company) habits(m *member, p product) dice { return roll(c.seed, p.name, m.index) }
