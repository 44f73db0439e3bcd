package stuntdb

// MessagePack, for packed cells and store entries.

import (
	"encoding"
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// As PostgreSQL prints a timestamptz. The host drops what a date or a timestamp has no use for.
const timeLayout = "2006-01-02 15:04:05.999999-07"

// plain turns a scalar into nil, bool, int64, float64, string or []byte, and leaves the rest.
func plain(value any) any {
	switch value.(type) {
	case nil, bool, int64, float64, string, []byte:
		return value
	}
	found := reflect.ValueOf(value)
	if found.Kind() == reflect.Pointer && found.IsNil() {
		return nil
	}
	switch value := value.(type) {
	case time.Time:
		return value.UTC().Format(timeLayout)
	case *time.Time:
		return plain(*value)
	case encoding.TextMarshaler:
		text, err := value.MarshalText()
		if err != nil {
			panic(err)
		}
		return string(text)
	}
	switch kind := found.Kind(); {
	case kind == reflect.Pointer:
		return plain(found.Elem().Interface())
	case kind == reflect.Bool:
		return found.Bool()
	case kind == reflect.String:
		return found.String()
	case kind == reflect.Slice && found.Type().Elem().Kind() == reflect.Uint8:
		return found.Bytes()
	case found.CanInt():
		return found.Int()
	case found.CanUint():
		return unsigned(found.Uint())
	case found.CanFloat():
		return found.Float()
	}
	return value
}

func unsigned(number uint64) any {
	if number > math.MaxInt64 {
		return strconv.FormatUint(number, 10)
	}
	return int64(number)
}

func packLength(out []byte, shortTag, longTag byte, length int) []byte {
	if length < 16 {
		return append(out, shortTag|byte(length))
	}
	return binary.BigEndian.AppendUint32(append(out, longTag), uint32(length))
}

// packScalar takes what plain gives, and says whether that was a scalar.
func packScalar(out []byte, value any) ([]byte, bool) {
	switch value := value.(type) {
	case nil:
		return append(out, 0xc0), true
	case bool:
		if value {
			return append(out, 0xc3), true
		}
		return append(out, 0xc2), true
	case int64:
		return binary.BigEndian.AppendUint64(append(out, 0xd3), uint64(value)), true
	case float64:
		return binary.BigEndian.AppendUint64(append(out, 0xcb), math.Float64bits(value)), true
	case string:
		return append(packLength(out, 0xa0, 0xdb, len(value)), value...), true
	case []byte:
		out = binary.BigEndian.AppendUint32(append(out, 0xc6), uint32(len(value)))
		return append(out, value...), true
	}
	return out, false
}

func pack(out []byte, value any) []byte {
	value = plain(value)
	out, isScalar := packScalar(out, value)
	if isScalar {
		return out
	}
	switch found := reflect.ValueOf(value); found.Kind() {
	case reflect.Slice, reflect.Array:
		out = packLength(out, 0x90, 0xdd, found.Len())
		for index := range found.Len() {
			out = pack(out, found.Index(index).Interface())
		}
	case reflect.Map:
		// Sorted, so that equal maps make equal entries.
		keys := found.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int {
			return strings.Compare(keyOf(a.Interface()), keyOf(b.Interface()))
		})
		out = packLength(out, 0x80, 0xdf, len(keys))
		for _, key := range keys {
			out = pack(pack(out, keyOf(key.Interface())), found.MapIndex(key).Interface())
		}
	default:
		panic(fmt.Sprintf("%T cannot be stored; use maps, slices and SQL values", value))
	}
	return out
}

// A reader holds what is left of an entry, which the host has checked to be whole.
type reader []byte

func (r *reader) take(size int) []byte {
	taken := (*r)[:size:size]
	*r = (*r)[size:]
	return taken
}

// number reads as many bytes as two to this power.
func (r *reader) number(power byte) (number uint64) {
	for _, part := range r.take(1 << power) {
		number = number<<8 | uint64(part)
	}
	return number
}

func (r *reader) item() any {
	switch tag := r.take(1)[0]; {
	case tag < 0x80, tag >= 0xe0:
		return int64(int8(tag))
	case tag < 0x90:
		return r.entries(uint64(tag & 15))
	case tag < 0xa0:
		return r.items(uint64(tag & 15))
	case tag < 0xc0:
		return string(r.take(int(tag & 31)))
	case tag == 0xc0:
		return nil
	case tag == 0xc2, tag == 0xc3:
		return tag == 0xc3
	case tag >= 0xc4 && tag <= 0xc6:
		return slices.Clone(r.take(int(r.number(tag - 0xc4))))
	case tag == 0xca:
		return float64(math.Float32frombits(uint32(r.number(2))))
	case tag == 0xcb:
		return math.Float64frombits(r.number(3))
	case tag >= 0xcc && tag <= 0xcf:
		return unsigned(r.number(tag - 0xcc))
	case tag >= 0xd0 && tag <= 0xd3:
		unused := 64 - 8<<(tag-0xd0)
		return int64(r.number(tag-0xd0)<<unused) >> unused
	case tag >= 0xde:
		return r.entries(r.number(tag - 0xdd))
	case tag >= 0xdc:
		return r.items(r.number(tag - 0xdb))
	case tag >= 0xd9:
		return string(r.take(int(r.number(tag - 0xd9))))
	default:
		panic(fmt.Sprintf("the store entry holds the MessagePack type %#x", tag))
	}
}

func (r *reader) items(length uint64) []any {
	items := make([]any, length)
	for index := range items {
		items[index] = r.item()
	}
	return items
}

func (r *reader) entries(length uint64) map[string]any {
	entries := make(map[string]any, length)
	for range length {
		key := keyOf(r.item())
		entries[key] = r.item()
	}
	return entries
}

func unpack(entry reader) any { return entry.item() }
