package tomlkeys

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/units"
)

// Decode fills the struct that target points to, by its `toml:"name"` tags, and
// leaves alone what the tree does not mention. The option "lower" folds a
// string's letter case. Whole numbers and floats serve for each other. A key
// that ends in _hz or _m also takes text with a unit, such as "433.92 MHz".
// The keys of an embedded struct count as those of the one around it.
func Decode(tree Tree, target any) error {
	root := reflect.ValueOf(target).Elem()
	return decoder{root.Type()}.assign(root, tree, "", false)
}

type decoder struct{ root reflect.Type }

func (d decoder) assign(target reflect.Value, value any, key string, lower bool) error {
	source := reflect.ValueOf(value)
	wrong := func(want string) error { return fmt.Errorf("%s is %s; it must be %s", key, describe(value), want) }
	switch target.Kind() {
	case reflect.Pointer:
		if target.IsNil() {
			target.Set(reflect.New(target.Type().Elem()))
		}
		return d.assign(target.Elem(), value, key, lower)
	case reflect.Struct:
		table, is := value.(Tree)
		if !is {
			return wrong("a table, written [" + key + "]")
		}
		return d.assignTable(target, table, key)
	case reflect.Slice:
		if source.Kind() != reflect.Slice && target.Type().Elem().Kind() == reflect.Struct {
			return wrong("a list of tables, each written [[" + key + "]]")
		} else if source.Kind() != reflect.Slice {
			return wrong("a list in square brackets")
		}
		target.Set(reflect.MakeSlice(target.Type(), source.Len(), source.Len()))
		for i := range source.Len() {
			if err := d.assign(target.Index(i), source.Index(i).Interface(), fmt.Sprintf("%s[%d]", key, i), lower); err != nil {
				return err
			}
		}
	case reflect.String:
		if source.Kind() != reflect.String {
			return wrong("text in quotes")
		}
		text := source.String()
		if lower {
			text = strings.ToLower(strings.TrimSpace(text))
		}
		target.SetString(text)
	case reflect.Bool:
		if source.Kind() != reflect.Bool {
			return wrong("true or false, without quotes")
		}
		target.SetBool(source.Bool())
	case reflect.Interface:
		if value == nil {
			return wrong("a value")
		}
		target.Set(source)
	default:
		var err error
		if value, err = withoutUnit(key, value); err != nil {
			return err
		}
		if want := assignNumber(target, value); want != "" {
			return wrong(want)
		}
	}
	return nil
}

func (d decoder) assignTable(target reflect.Value, table Tree, prefix string) error {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		key := strings.TrimPrefix(prefix+"."+name, ".")
		field, option, found := fieldByTag(target, name)
		if !found {
			return fmt.Errorf("unknown key %.80s; did you mean %s?", key, nearestKey(d.root, key))
		}
		if err := d.assign(field, table[name], key, option == "lower"); err != nil {
			return err
		}
	}
	return nil
}

// withoutUnit turns text with a unit into hertz or metres, where the key has one of those.
func withoutUnit(key string, value any) (any, error) {
	text, isText := value.(string)
	parse := units.ForKey(strings.TrimRight(key, "[0123456789]"))
	if !isText || parse == nil {
		return value, nil
	}
	number, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return number, nil
}

// assignNumber returns what the value should have been, or "" once it is assigned.
func assignNumber(target reflect.Value, value any) (want string) {
	source := reflect.ValueOf(value)
	if !source.IsValid() || !source.CanInt() && !source.CanUint() && !source.CanFloat() {
		return "a number, without quotes or units"
	}
	number := source.Convert(reflect.TypeFor[float64]()).Float()
	switch {
	case math.IsNaN(number) || math.IsInf(number, 0):
		return "a finite number"
	case target.CanFloat():
	case number != math.Trunc(number):
		return "a whole number"
	case target.CanUint() && number < 0:
		return "0 or more"
	case source.CanFloat() && math.Abs(number) > 1<<62, target.CanInt() && target.OverflowInt(source.Convert(reflect.TypeFor[int64]()).Int()):
		return "a smaller number"
	}
	target.Set(source.Convert(target.Type()))
	return ""
}

func fieldByTag(parent reflect.Value, name string) (field reflect.Value, option string, found bool) {
	for i := range parent.NumField() {
		candidate := parent.Type().Field(i)
		if tag, option := tagOf(candidate); tag == name && tag != "" {
			return parent.Field(i), option, true
		}
		if !candidate.Anonymous || candidate.Type.Kind() != reflect.Struct {
			continue
		}
		if field, option, found := fieldByTag(parent.Field(i), name); found {
			return field, option, true
		}
	}
	return field, "", false
}

func tagOf(field reflect.StructField) (name, option string) {
	name, option, _ = strings.Cut(field.Tag.Get("toml"), ",")
	return name, option
}

func describe(value any) string {
	switch reflect.ValueOf(value).Kind() {
	case reflect.Map:
		return "a table"
	case reflect.Slice:
		return "a list"
	case reflect.String:
		return fmt.Sprintf("%.60q", value)
	}
	if number, isFloat := value.(float64); isFloat && math.Abs(number) < 1e15 {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return fmt.Sprint(value)
}

// Value is the inverse of Decode for one dotted key of the struct that source
// points to. An absent table, an empty list and an unknown key give nil.
func Value(source any, key string) any {
	value := reflect.ValueOf(source)
	for name := range strings.SplitSeq(key, ".") {
		value = reflect.Indirect(value)
		if value.Kind() != reflect.Struct {
			return nil
		}
		value, _, _ = fieldByTag(value, name)
	}
	return plain(value)
}

func plain(value reflect.Value) any {
	value = reflect.Indirect(value)
	switch value.Kind() {
	case reflect.Invalid:
		return nil
	case reflect.Struct:
		table := Tree{}
		for _, field := range reflect.VisibleFields(value.Type()) {
			if name, _ := tagOf(field); name != "" {
				Set(table, name, plain(value.FieldByIndex(field.Index)))
			}
		}
		return table
	case reflect.Slice:
		if value.Len() == 0 {
			return nil
		}
		list := make([]any, value.Len())
		for i := range list {
			list[i] = plain(value.Index(i))
		}
		return list
	case reflect.String:
		return value.String()
	}
	return value.Interface()
}
