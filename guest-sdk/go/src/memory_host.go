package stuntdb

import "slices"

// A memoryHost stands in for stuntdb in a test.
type memoryHost struct {
	// The keys of each collection, in order of first insertion.
	keys      map[string][]string
	entries   map[entryKey][]byte
	sequences map[string]int64
	settings  map[string]string
	logged    []string
	// What the rest of the chain says to the statement in hand, and whether it has been asked.
	standIn   *message
	forwarded bool
}

type entryKey struct{ collection, key string }

func newMemoryHost() *memoryHost {
	return &memoryHost{
		keys:      map[string][]string{},
		entries:   map[entryKey][]byte{},
		sequences: map[string]int64{},
		settings:  map[string]string{},
	}
}

func (h *memoryHost) get(collection, key string) (any, bool) {
	packed, found := h.entries[entryKey{collection, key}]
	if !found {
		return nil, false
	}
	return unpack(packed), true
}

func (h *memoryHost) put(collection, key string, packed []byte) {
	if _, found := h.entries[entryKey{collection, key}]; !found {
		h.keys[collection] = append(h.keys[collection], key)
	}
	h.entries[entryKey{collection, key}] = packed
}

func (h *memoryHost) delete(collection, key string) bool {
	index := slices.Index(h.keys[collection], key)
	if index >= 0 {
		h.keys[collection] = slices.Delete(h.keys[collection], index, index+1)
		delete(h.entries, entryKey{collection, key})
	}
	return index >= 0
}

func (h *memoryHost) scan(collection string) ([]string, []any) {
	keys := slices.Clone(h.keys[collection])
	return keys, mapped(keys, func(key string) any { return unpack(h.entries[entryKey{collection, key}]) })
}

func (h *memoryHost) nextID(sequence string) int64 {
	h.sequences[sequence]++
	return h.sequences[sequence]
}

func (h *memoryHost) setting(name string) (string, bool) {
	value, found := h.settings[name]
	return value, found
}

func (h *memoryHost) log(message string) { h.logged = append(h.logged, message) }

func (h *memoryHost) forward() *message {
	if h.standIn == nil {
		panic("the handler forwards; give the test's question an answer with ForwardGives")
	}
	h.forwarded = true
	return h.standIn
}
