// Package stuntdb is the SDK for stuntdb plugins in Go.
//
// Declare routes in an init function: main never runs. Call the SDK from the handler's own
// goroutine.
package stuntdb

import (
	"slices"
	"strconv"
)

// A Handler answers a statement. A nil response passes it on to the next route that matches. A
// *SQLError is the answer, and any other error is a failure of the plugin.
type Handler func(*Statement) (*Response, error)

// A Shape holds the types that drivers ask for. What is left out comes from schema.sql.
type Shape struct {
	// A SQL type for each argument: "int8".
	Arguments []string
	// A name and a SQL type for each column: "id int8", "title text not null".
	Columns []string
}

// A Route is a declared pattern and its handler. Its methods add to it, and return it.
type Route struct {
	pattern  uint8
	text     string
	kind     Kind
	shape    Shape
	describe func(*Statement) Shape
	handler  Handler
}

var (
	routes []*Route
	// Set once the host has read the routes.
	closed bool
)

func declare(pattern uint8, text string, handler Handler) *Route {
	if closed {
		panic("declare routes in an init function")
	}
	route := &Route{pattern: pattern, text: text, handler: handler}
	routes = append(routes, route)
	return route
}

// SQL answers statements that normalize as text does. A literal in it must be equal.
func SQL(text string, handler Handler) *Route { return declare(patternSQL, text, handler) }

// Regex answers statements in which the host finds pattern, in the syntax of Rust's regex.
func Regex(pattern string, handler Handler) *Route { return declare(patternRegex, pattern, handler) }

// Table answers statements on a table.
func Table(name string, handler Handler) *Route { return declare(patternTable, name, handler) }

// Any answers every statement but housekeeping.
func Any(handler Handler) *Route { return declare(patternAny, "", handler) }

// Kind narrows a Table route to one kind of statement.
func (r *Route) Kind(kind Kind) *Route {
	if r.pattern != patternTable {
		panic("a kind goes only with a table")
	}
	if !slices.Contains(kinds, kind) {
		panic("there is no kind " + strconv.Quote(string(kind)))
	}
	r.kind = kind
	return r
}

// Arguments gives a SQL type for each argument: "int8".
func (r *Route) Arguments(types ...string) *Route {
	r.shape.Arguments = types
	return r
}

// Columns gives a name and a SQL type for each column: "id int8", "title text not null".
func (r *Route) Columns(columns ...string) *Route {
	r.shape.Columns = columns
	return r
}

// Describe gives the shape of a statement where that depends on the statement.
func (r *Route) Describe(describe func(*Statement) Shape) *Route {
	r.describe = describe
	return r
}
