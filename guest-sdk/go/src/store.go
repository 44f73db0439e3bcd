package stuntdb

import (
	"fmt"
	"iter"
	"strings"
)

// Store holds named collections, private to one database. They follow the connection's
// transaction. A write from an init function fails the load.
//
// A key is a string, or a value that stands for its text; a []any is a composite key. An entry is
// what a Row may hold, or maps and slices of that. It is read back as nil, bool, int64, float64,
// string, []byte, []any or map[string]any.
var Store Collections

// Collections is the type of Store.
type Collections struct{}

// Get returns an entry, and whether there is one.
func (Collections) Get(collection string, key any) (any, bool) {
	return host.get(collection, keyOf(key))
}

// Put adds an entry, or replaces it.
func (Collections) Put(collection string, key, value any) {
	host.put(collection, keyOf(key), pack(nil, value))
}

// Delete removes an entry, and says whether there was one.
func (Collections) Delete(collection string, key any) bool {
	return host.delete(collection, keyOf(key))
}

// Scan gives each key and entry as they are now, in order of first insertion.
func (Collections) Scan(collection string) iter.Seq2[string, any] {
	keys, entries := host.scan(collection)
	return func(yield func(string, any) bool) {
		for index, key := range keys {
			if !yield(key, entries[index]) {
				return
			}
		}
	}
}

// NextID counts from 1 and, like a SQL sequence, is not rolled back.
func (Collections) NextID(sequence string) int64 { return host.nextID(sequence) }

// keyOf gives the text under which a seeded row with this primary key lies.
func keyOf(key any) string {
	switch key := plain(key).(type) {
	case string:
		return key
	case bool, int64, float64:
		return fmt.Sprint(key)
	case []byte:
		return fmt.Sprintf(`\x%x`, key)
	case []any:
		parts := make([]string, len(key))
		for index, part := range key {
			parts[index] = keyOf(part)
		}
		return strings.Join(parts, ",")
	default:
		panic(fmt.Sprintf("a key must be a string or a number, not %T", key))
	}
}
