package stuntdb

import (
	"fmt"
	"strings"
)

// hostServices is what a plugin imports: stuntdb itself in WebAssembly, and else a memoryHost.
type hostServices interface {
	get(collection, key string) (entry any, found bool)
	put(collection, key string, packed []byte)
	delete(collection, key string) bool
	scan(collection string) (keys []string, entries []any)
	nextID(sequence string) int64
	setting(name string) (string, bool)
	log(message string)
	forward() *message
}

// Setting returns a setting of the scenario or of the connection, such as "user" or "dialect",
// and whether it is set.
func Setting(name string) (string, bool) { return host.setting(name) }

// Log writes to stuntdb's log, as fmt.Println does.
func Log(parts ...any) { host.log(strings.TrimSuffix(fmt.Sprintln(parts...), "\n")) }
