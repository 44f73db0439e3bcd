package stuntdb

// The types of plugin.wit 0.2.0, as the canonical ABI lays them out in memory. A variant is a tag
// and then room for its largest case.

import (
	"structs"
	"unsafe"
)

const cellsPacked uint8 = 0

type option[T any] struct {
	_     structs.HostLayout
	some  bool
	value T
}

type rawArgument struct {
	_       structs.HostLayout
	column  option[span]
	usage   uint8
	sqlType span
	place   uint32
}

type rawColumn struct {
	_             structs.HostLayout
	name, sqlType span
	nullable      bool
}

type rawShape struct {
	_                  structs.HostLayout
	arguments, columns span
}

type rawRoute struct {
	_       structs.HostLayout
	pattern uint8
	text    span
	kind    option[uint8]
	shape   option[rawShape]
	place   span
}

type rawCells struct {
	_     structs.HostLayout
	tag   uint8
	bytes span
}

type rawResult struct {
	_       structs.HostLayout
	columns span
	inOrder bool
	cells   rawCells
}

type rawChange struct {
	_        structs.HostLayout
	count    uint64
	returned option[rawResult]
}

type rawDiagnostic struct {
	_                         structs.HostLayout
	sqlstate, message, fields span
}

type rawExtras struct {
	_             structs.HostLayout
	earlier       span
	partial, out  option[rawResult]
	notifications span
}

type rawResponse struct {
	_        structs.HostLayout
	outcome  uint8
	payload  [5]uint64
	warnings span
	delayMs  uint32
	extras   option[rawExtras]
}

// caseOf gives a variant's payload the type of one case.
func caseOf[T, P any](payload *P) *T { return (*T)(unsafe.Pointer(payload)) }
