package tools

import (
	"fmt"
	"slices"
	"strings"

	"github.com/invopop/jsonschema"
)

// Reference describes the tool and its arguments in Markdown.
func (t *Tool) Reference() string {
	return paragraphs(t.Description+"\n", argumentList(t.Input, ""))
}

func argumentList(schema *jsonschema.Schema, indent string) string {
	var out strings.Builder
	for name, property := range schema.Properties.FromOldest() {
		kind, values := property.Type, property
		if property.Items != nil {
			kind = "list of " + property.Items.Type + "s"
			values = property.Items
		}
		fmt.Fprintf(&out, "%s- `%s` (%s%s): %s%s\n", indent, name, kind, when(slices.Contains(schema.Required, name), ", required"),
			property.Description, when(values.Enum != nil, " Values: "+enumNames(values)+"."))
		if values.Type == "object" {
			out.WriteString(argumentList(values, indent+"  "))
		}
	}
	return out.String()
}
