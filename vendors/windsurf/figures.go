package windsurf

import (
	"errors"
	"fmt"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// A few rows may all be of free models. This many with no charge at all are taken for a change of format.
const maxFreeRows = 25

// figures is what a row used. Windsurf may leave out a zero.
type figures struct {
	Prompt   fact.Number `json:"prompt_credits,omitzero"`
	Flex     fact.Number `json:"flex_credits,omitzero"`
	ACUs     fact.Number `json:"billed_acus,omitzero"`
	Messages fact.Number `json:"message_count"`
}

// in returns the figures as a team that is billed in unit counts them.
func (f figures) in(unit string) (credits, flex, messages fact.Number) {
	zero := fact.Whole(0)
	messages = f.Messages.Or(zero)
	switch unit {
	case creditUnit:
		return fact.Sum(f.Prompt, f.Flex), f.Flex.Or(zero), messages
	case acuUnit:
		return f.ACUs.Or(zero), zero, messages
	}
	return zero, zero, messages
}

// sentFigures is which figures any row of a fetch has had. It tells a zero that is left out from a figure that is gone.
type sentFigures struct {
	rows                         int
	prompt, flex, acus, messages bool
}

func (s *sentFigures) add(f figures) {
	s.rows++
	s.prompt = s.prompt || !f.Prompt.IsZero()
	s.flex = s.flex || !f.Flex.IsZero()
	s.acus = s.acus || !f.ACUs.IsZero()
	s.messages = s.messages || !f.Messages.IsZero()
}

// checkNames fails if a figure that no row has had seems to be on this page under another name.
func (s *sentFigures) checkNames(p wire.Page, unit string) error {
	var absent []string
	for stem, lacked := range map[string]bool{
		"prompt": unit == creditUnit && !s.prompt, "flex": unit == creditUnit && !s.flex,
		"credit": unit == creditUnit && !s.prompt && !s.flex, "acu": unit == acuUnit && !s.acus,
	} {
		if lacked {
			absent = append(absent, stem)
		}
	}
	if len(absent) == 0 {
		return nil
	}
	return wire.DecodeRows(p, func(r struct{ Consumption wire.Body }) error {
		for key := range r.Consumption {
			for _, stem := range absent {
				if r.Consumption.Key(key) != "" && strings.Contains(strings.ToLower(key), stem) {
					return fmt.Errorf("its rows have no figure for credits under the usual name, but have %q", key)
				}
			}
		}
		return nil
	})
}

// check fails if the fetch as a whole lacks a figure that it cannot do without.
func (s *sentFigures) check(unit string) error {
	switch {
	case s.rows > 0 && !s.messages:
		return errors.New("its rows have no figure for messages")
	case s.rows >= maxFreeRows && (unit == creditUnit && !s.prompt && !s.flex || unit == acuUnit && !s.acus):
		return errors.New("its rows have no figure for credits")
	}
	return nil
}
