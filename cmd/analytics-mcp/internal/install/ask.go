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
func (e *Environment) Ask(list []*vendors.Vendor, prompter Prompter) error {
	e.typed = map[string]string{}
	var on []string
	var off []*vendors.Vendor
	for _, vendor := range list {
		if e.IsOn(vendor) {
			on = append(on, vendor.Title)
		} else {
			off = append(off, vendor)
		}
	}
	if len(on) > 0 {
		prompter.Tell("On: " + strings.Join(on, ", ") + ".")
	}
	if len(off) == 0 {
		return nil
	}
	chosen, err := choose(off, prompter)
	for _, vendor := range chosen {
		if err := e.askFor(vendor, prompter); err != nil {
			return err
		}
	}
	return err
}

func choose(list []*vendors.Vendor, prompter Prompter) ([]*vendors.Vendor, error) {
	byWord := map[string]*vendors.Vendor{}
	for i, vendor := range list {
		byWord[vendor.Name] = vendor
		byWord[strconv.Itoa(i+1)] = vendor
		prompter.Tell(fmt.Sprintf("%3d  %-10s %s", i+1, vendor.Name, vendor.Title))
	}
	for {
		line, err := prompter.Ask("Vendors to add (numbers, names or all; Enter for none)", false)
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
		prompter.Tell(fmt.Sprintf("Give numbers from 1 to %d, or the names beside them.", len(list)))
	}
}

// askFor leaves out a vendor whose settings will not do, so that the keys typed for the others are not lost.
func (e *Environment) askFor(vendor *vendors.Vendor, prompter Prompter) (err error) {
	before := maps.Clone(e.typed)
	secret := vendor.Secrets[0]
	stored := filepath.Join(e.Request.SecretsDir, secret.Name)
	enter := "skips " + vendor.Title
	if exists(stored) {
		enter = "uses the one stored for another client"
	}
	prompter.Tell("\n" + secret.Help)
	if e.typed[secret.Name], err = prompter.Ask(secret.Name+" (not shown; Enter "+enter+")", true); err != nil {
		return err
	}
	if e.typed[secret.Name] == "" && exists(stored) {
		e.typed[secret.Name+fileSuffix] = stored
	}
	for {
		account := e.connect(vendor)
		if account == nil || account.Problem == nil {
			return nil
		}
		wanted := settings.NamesIn(account.Problem)
		i := slices.IndexFunc(vendor.Settings(), func(setting vendors.Setting) bool {
			_, asked := e.typed[setting.Name]
			return !setting.Secret && !asked && slices.Contains(wanted, setting.Name)
		})
		if i < 0 {
			prompter.Tell(fmt.Sprintf("%s is left out: %s", vendor.Title, account.Problem))
			e.typed = before
			return nil
		}
		needed := vendor.Settings()[i]
		prompter.Tell(needed.Help)
		if e.typed[needed.Name], err = prompter.Ask(needed.Name+" (Enter skips it)", false); err != nil {
			return err
		}
	}
}
