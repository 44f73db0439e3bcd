package stuntdb

import (
	"slices"
	"strings"
)

// TB is the part of testing.TB that a Test uses. A plugin then need not link the testing package.
type TB interface {
	Cleanup(func())
	Fatal(args ...any)
	Helper()
	Setenv(key, value string)
}

// A Test runs the plugin's routes under plain go test.
type Test struct {
	tb   TB
	host *memoryHost
}

// NewTest gives the plugin an empty store, no settings and an empty log, until the test ends. The
// test may use [Store] itself, to seed it and to look at it. It cannot be a parallel test.
func NewTest(tb TB) *Test {
	// Store is one for the process, and this call is how the testing package bars parallel tests.
	tb.Setenv("STUNTDB_TEST", "1")
	test, outer := &Test{tb: tb, host: newMemoryHost()}, host
	host = test.host
	tb.Cleanup(func() { host = outer })
	return test
}

// Set sets what [Setting] gives.
func (t *Test) Set(name, value string) { t.host.settings[name] = value }

// Logged returns what the plugin has passed to [Log].
func (t *Test) Logged() []string { return slices.Clone(t.host.logged) }

// Ask starts a statement for the routes of this SQL, regex or table as it was declared, and for Any
// routes. Nothing here reads SQL: the kind goes by the first word, and is else KindQuery.
func (t *Test) Ask(pattern string) *Question {
	question := &Question{test: t, form: form{normalized: pattern, kind: KindQuery}}
	isTable := func(route *Route) bool { return route.pattern == patternTable && route.text == pattern }
	if slices.ContainsFunc(routes, isTable) {
		question.form.tables = []string{pattern}
	} else if words := strings.Fields(strings.ToLower(pattern)); len(words) > 0 {
		if kind := Kind(words[0]); kind.isWrite() || kind == KindCall {
			question.form.kind = kind
		}
	}
	return question
}
