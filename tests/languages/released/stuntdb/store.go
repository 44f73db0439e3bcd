package stuntdb

import (
	"fmt"
	"iter"
	"strings"
	"unsafe"
)

// Store holds named collections, private to one database. They follow the connection's
// transaction.
//
// A key is a string, or a value that stands for its text; a []any is a composite key. An entry is
// what a Row may hold, or maps and slices of that. It is read back as nil, bool, int64, float64,
// string, []byte, []any or map[string]any.
var Store Collections

// Collections is the type of Store.
type Collections struct{}

// Get returns an entry, and whether there is one.
func (Collections) Get(collection string, key any) (any, bool) {
	var found option[span]
	storeGet(collection, keyOf(key), unsafe.Pointer(&found))
	defer releaseTransfer()
	if !found.some {
		return nil, false
	}
	return unpack(view[byte](found.value)), true
}

// Put adds an entry, or replaces it.
func (Collections) Put(collection string, key, value any) {
	storePut(collection, keyOf(key), string(pack(nil, value)))
}

// Delete removes an entry, and says whether there was one.
func (Collections) Delete(collection string, key any) bool {
	return storeDelete(collection, keyOf(key))
}

// Scan gives each key and entry as they are now, in order of first insertion.
func (Collections) Scan(collection string) iter.Seq2[string, any] {
	var found span
	storeScan(collection, unsafe.Pointer(&found))
	defer releaseTransfer()
	keys, entries := make([]string, found.length), make([]any, found.length)
	for index, pair := range view[[2]span](found) {
		keys[index], entries[index] = pair[0].text(), unpack(view[byte](pair[1]))
	}
	return func(yield func(string, any) bool) {
		for index, key := range keys {
			if !yield(key, entries[index]) {
				return
			}
		}
	}
}

// NextID counts from 1 and, like a SQL sequence, is not rolled back.
func (Collections) NextID(sequence string) int64 { return storeNextID(sequence) }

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

//go:wasmimport stuntdb:plugin/store@0.1.0 get
func storeGet(collection, key string, result unsafe.Pointer)

//go:wasmimport stuntdb:plugin/store@0.1.0 put
func storePut(collection, key, bytes string)

//go:wasmimport stuntdb:plugin/store@0.1.0 delete
func storeDelete(collection, key string) bool

//go:wasmimport stuntdb:plugin/store@0.1.0 scan
func storeScan(collection string, result unsafe.Pointer)

//go:wasmimport stuntdb:plugin/store@0.1.0 next-id
func storeNextID(sequence string) int64
