package stuntdbtest

import (
	"database/sql/driver"
	"encoding"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

// cell returns what to write as JSON for a test's value. Left alone, encoding/json would write
// bytes in base64, and a sql.NullString as its fields.
func cell(value any) any {
	reflected := reflect.ValueOf(value)
	switch reflected.Kind() {
	case reflect.Pointer, reflect.Map, reflect.Slice:
		if reflected.IsNil() {
			return nil
		}
	}
	switch value := value.(type) {
	case driver.Valuer:
		if plain, err := value.Value(); err == nil {
			return cell(plain)
		}
	case json.Marshaler, encoding.TextMarshaler:
		return value
	case []byte:
		return `\x` + hex.EncodeToString(value)
	}
	switch reflected.Kind() {
	case reflect.Pointer:
		return cell(reflected.Elem().Interface())
	case reflect.Slice:
		list := make([]any, reflected.Len())
		for i := range list {
			list[i] = cell(reflected.Index(i).Interface())
		}
		return list
	case reflect.Map:
		fields := map[string]any{}
		for key, field := range reflected.Seq2() {
			fields[fmt.Sprint(key)] = cell(field.Interface())
		}
		return fields
	}
	return value
}

// show writes a value as JSON, for a message.
func show(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(cell(value)) != nil {
		return fmt.Sprintf("%q", fmt.Sprint(value))
	}
	return strings.TrimSpace(text.String())
}

// decode reads JSON that stuntdb or show has written. Numbers keep every digit, as json.Number.
func decode(text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	// Only NULL, which comes as an empty text, is no JSON.
	_ = decoder.Decode(&value)
	return value
}

var decimal = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)

// fits reports whether a row's cell has the value that a test expects.
func fits(want, got any) bool {
	text, isText := got.(string)
	if want, isTime := cell(want).(time.Time); isTime {
		layouts := []string{time.DateTime + "Z07", time.DateTime, time.DateOnly, time.RFC3339}
		return slices.ContainsFunc(layouts, func(layout string) bool {
			got, err := time.ParseInLocation(layout, text, want.Location())
			return err == nil && got.Equal(want)
		})
	}
	want = decode(show(want))
	// A numeric column comes as text, so that it keeps every digit.
	if _, isNumber := want.(json.Number); isNumber && isText && decimal.MatchString(text) {
		got = json.Number(text)
	}
	return same(want, got)
}

func same(one, other any) bool {
	switch one := one.(type) {
	case json.Number:
		other, _ := other.(json.Number)
		left, isLeft := new(big.Rat).SetString(string(one))
		right, isRight := new(big.Rat).SetString(string(other))
		return isLeft && isRight && left.Cmp(right) == 0
	case []any:
		other, isList := other.([]any)
		return isList && slices.EqualFunc(one, other, same)
	case map[string]any:
		other, isMap := other.(map[string]any)
		return isMap && maps.EqualFunc(one, other, same)
	}
	return one == other
}
