package tools

import (
	"encoding/json"
	"reflect"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/analyticsmcp/analytics-mcp/internal/answer"
	"github.com/analyticsmcp/analytics-mcp/internal/dimension"
	"github.com/analyticsmcp/analytics-mcp/internal/fact"
	"github.com/analyticsmcp/analytics-mcp/internal/period"
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/wire"
)

// schemas makes JSON Schemas that every client accepts: all inline, with one type for each property.
type schemas struct {
	reflector *jsonschema.Reflector
	vendors   []string
	outputs   map[reflect.Type]*jsonschema.Schema
	// window is the arguments that lists share.
	window *jsonschema.Schema
}

func newSchemas(all []*vendors.Vendor) *schemas {
	s := &schemas{outputs: map[reflect.Type]*jsonschema.Schema{}, reflector: &jsonschema.Reflector{
		Anonymous: true, DoNotReference: true, AllowAdditionalProperties: true, RequiredFromJSONSchemaTags: true, Mapper: ownType,
	}}
	for _, v := range all {
		s.vendors = append(s.vendors, v.Name)
	}
	s.window = s.input(reflect.TypeFor[answer.FullWindow]())
	return s
}

func ownType(t reflect.Type) *jsonschema.Schema {
	switch t {
	case reflect.TypeFor[period.Day](), reflect.TypeFor[time.Time]():
		return &jsonschema.Schema{Type: "string"}
	case reflect.TypeFor[fact.Number]():
		return &jsonschema.Schema{Type: "number"}
	case reflect.TypeFor[wire.Body]():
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

func (s *schemas) input(t reflect.Type) *jsonschema.Schema {
	schema := s.reflector.ReflectFromType(t)
	if property, ok := schema.Properties.Get("vendors"); ok {
		property.Items.Enum = enum(s.vendors)
	}
	// A list of dimensions takes them all, unless it names some.
	if field, ok := fieldOf(t, "GroupBy"); ok && field.Type == reflect.TypeFor[[]fact.Dimension]() {
		if items := schema.Properties.Value("group_by").Items; items.Enum == nil {
			items.Enum = enum(dimension.Names())
		}
	}
	return schema
}

func fieldOf(t reflect.Type, name string) (reflect.StructField, bool) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.FieldByName(name)
}

// output describes a result's top level, and the fields of its rows. Clients put the whole tool list into the model's
// context, and what lies deeper explains itself when it arrives.
func (s *schemas) output(t reflect.Type) *jsonschema.Schema {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if s.outputs[t] == nil {
		rows, hasRows := t.FieldByName("Rows")
		shallow := *s.reflector
		shallow.Mapper = func(inner reflect.Type) *jsonschema.Schema {
			if own := ownType(inner); own != nil {
				return &jsonschema.Schema{Type: own.Type}
			}
			if inner != t && (!hasRows || inner != rows.Type.Elem()) && (inner.Kind() == reflect.Struct || inner.Kind() == reflect.Map) {
				return &jsonschema.Schema{Type: "object"}
			}
			return nil
		}
		s.outputs[t] = shallow.ReflectFromType(t)
		// Totals have the rows' type, whose fields need saying only once.
		for name, property := range s.outputs[t].Properties.FromOldest() {
			if name != "rows" && property.Items != nil {
				property.Items.Properties = nil
			}
		}
	}
	return s.outputs[t]
}

// portable writes a schema without the name of its dialect, which no client needs.
func portable(schema *jsonschema.Schema) json.RawMessage {
	unversioned := *schema
	unversioned.Version = ""
	encoded, _ := json.Marshal(&unversioned) // it holds only strings and numbers
	return encoded
}
