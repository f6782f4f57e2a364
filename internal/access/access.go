// Package access owns what a caller may see and do: their View, and the masks that keep a member from seeing anybody else.
package access

// Right is something that a tool, a resource or a prompt needs of its caller.
type Right uint8

const (
	// Totals is totals, teams, models, and the caller's own figures.
	Totals Right = iota + 1
	// People is everybody's names and figures.
	People
	// Writes is changing budgets.
	Writes
)

// View is what one caller may see and do. The zero View sees nothing.
type View struct {
	// most is the highest right, which includes those below it.
	most Right
	self string
}

// The views of those who see everybody.
var (
	Admin  = View{most: Writes}
	Reader = View{most: People}
)

// Member returns the view of someone who sees nobody but themselves. Their address is in lower case, or "" if it is not known.
func Member(address string) View { return View{most: Totals, self: address} }

// Allows reports whether the view includes a right. No view includes the zero Right, so that what declares none is hidden.
func (v View) Allows(right Right) bool { return right != 0 && right <= v.most }

// Self returns a member's own address, or "".
func (v View) Self() string { return v.self }
