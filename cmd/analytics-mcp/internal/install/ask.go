package install

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/analyticsmcp/analytics-mcp/internal/settings"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// A Prompter is the person who installs.
type Prompter interface {
	Tell(text string)
	// Ask returns a line without the space around it. A secret is not echoed.
	Ask(question string, secret bool) (string, error)
}

// Ask offers the vendors that are off in one question, and then asks for what each chosen one needs.
func (e *Environment) Ask(list []*vendors.Vendor, p Prompter) error {
	e.typed = map[string]string{}
	var on []string
	var off []*vendors.Vendor
	for _, v := range list {
		if e.IsOn(v) {
			on = append(on, v.Title)
		} else {
			off = append(off, v)
		}
	}
	if len(on) > 0 {
		p.Tell("On: " + strings.Join(on, ", ") + ".")
	}
	if len(off) == 0 {
		return nil
	}
	chosen, err := choose(off, p)
	for _, v := range chosen {
		if err := e.askFor(v, p); err != nil {
			return err
		}
	}
	return err
}

func choose(list []*vendors.Vendor, p Prompter) ([]*vendors.Vendor, error) {
	byWord := map[string]*vendors.Vendor{}
	for i, v := range list {
		byWord[v.Name] = v
		byWord[strconv.Itoa(i+1)] = v
		p.Tell(fmt.Sprintf("%3d  %-10s %s", i+1, v.Name, v.Title))
	}
	for {
		line, err := p.Ask("Vendors to add (numbers, names or all; Enter for none)", false)
		if err != nil {
			return nil, err
		}
		if strings.EqualFold(line, "all") {
			return list, nil
		}
		var chosen []*vendors.Vendor
		for word := range strings.FieldsSeq(strings.ToLower(strings.ReplaceAll(line, ",", " "))) {
			if v := byWord[word]; !slices.Contains(chosen, v) {
				chosen = append(chosen, v)
			}
		}
		if !slices.Contains(chosen, nil) {
			return chosen, nil
		}
		p.Tell(fmt.Sprintf("Give numbers from 1 to %d, or the names beside them.", len(list)))
	}
}

// askFor leaves out a vendor whose settings will not do, so that the keys typed for the others are not lost.
func (e *Environment) askFor(v *vendors.Vendor, p Prompter) (err error) {
	before := maps.Clone(e.typed)
	secret := v.Secrets[0]
	stored := filepath.Join(e.Request.SecretsDir, secret.Name)
	enter := "skips " + v.Title
	if exists(stored) {
		enter = "uses the one stored for another client"
	}
	p.Tell("\n" + secret.Help)
	if e.typed[secret.Name], err = p.Ask(secret.Name+" (not shown; Enter "+enter+")", true); err != nil {
		return err
	}
	if e.typed[secret.Name] == "" && exists(stored) {
		e.typed[secret.Name+fileSuffix] = stored
	}
	for {
		account := e.connect(v)
		if account == nil || account.Problem == nil {
			return nil
		}
		wanted := settings.NamesIn(account.Problem)
		i := slices.IndexFunc(v.Settings(), func(s vendors.Setting) bool {
			_, asked := e.typed[s.Name]
			return !s.Secret && !asked && slices.Contains(wanted, s.Name)
		})
		if i < 0 {
			p.Tell(fmt.Sprintf("%s is left out: %s", v.Title, account.Problem))
			e.typed = before
			return nil
		}
		s := v.Settings()[i]
		p.Tell(s.Help)
		if e.typed[s.Name], err = p.Ask(s.Name+" (Enter skips it)", false); err != nil {
			return err
		}
	}
}
