package tools

import (
	"reflect"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// schemas makes JSON Schemas that every client accepts: all inline, with one type for each property.
type schemas struct {
	reflector *jsonschema.Reflector
	vendors   []string
	outputs   map[reflect.Type]*jsonschema.Schema
}

func newSchemas(all []*vendors.Vendor) *schemas {
	s := &schemas{outputs: map[reflect.Type]*jsonschema.Schema{}, reflector: &jsonschema.Reflector{
		Anonymous: true, DoNotReference: true, AllowAdditionalProperties: true, RequiredFromJSONSchemaTags: true, Mapper: ownType,
	}}
	for _, v := range all {
		s.vendors = append(s.vendors, v.Name)
	}
	return s
}

func ownType(t reflect.Type) *jsonschema.Schema {
	switch t {
	case reflect.TypeFor[period.Day](), reflect.TypeFor[time.Time]():
		return &jsonschema.Schema{Type: "string"}
	case reflect.TypeFor[fact.Number]():
		return &jsonschema.Schema{Type: "number"}
	case reflect.TypeFor[vendors.Body]():
		return &jsonschema.Schema{Type: "object"}
	case reflect.TypeFor[fact.Metric]():
		return &jsonschema.Schema{Type: "string", Enum: enum(fact.Metrics)}
	}
	return nil
}

func enum[S ~string](values []S) []any {
	list := make([]any, len(values))
	for i, value := range values {
		list[i] = string(value)
	}
	return list
}

func (s *schemas) of(t reflect.Type) *jsonschema.Schema {
	schema := s.reflector.ReflectFromType(t)
	schema.Version = ""
	return schema
}

func (s *schemas) input(t reflect.Type) *jsonschema.Schema {
	schema := s.of(t)
	if property, ok := schema.Properties.Get("vendors"); ok {
		property.Items.Enum = enum(s.vendors)
	}
	return schema
}

// output keeps a result's top level, and the fields of its rows. Clients put the whole tool list into the model's
// context, and what lies deeper explains itself when it arrives.
func (s *schemas) output(t reflect.Type) *jsonschema.Schema {
	if s.outputs[t] == nil {
		s.outputs[t] = s.of(t)
		for name, property := range s.outputs[t].Properties.FromOldest() {
			if name != "rows" {
				s.outputs[t].Properties.Set(name, bare(property))
				continue
			}
			for field, inner := range property.Items.Properties.FromOldest() {
				property.Items.Properties.Set(field, bare(inner))
			}
		}
	}
	return s.outputs[t]
}

func bare(schema *jsonschema.Schema) *jsonschema.Schema {
	trimmed := &jsonschema.Schema{Type: schema.Type}
	if schema.Items != nil {
		trimmed.Items = bare(schema.Items)
	}
	return trimmed
}
