package plain

// Reason is why something failed, in two wordings. It is also an error.
type Reason struct {
	// Full may quote a vendor or the store, and so may name anybody.
	Full string
	// Own is in our own words alone, so that anybody may read it. It is empty if they were not set apart.
	Own string
}

// OwnReason returns a reason that quotes nobody.
func OwnReason(text string) Reason { return Reason{Full: text, Own: text} }

func (r Reason) Error() string { return r.Full }
