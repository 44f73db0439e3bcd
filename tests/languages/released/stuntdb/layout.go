package stuntdb

// The types of plugin.wit 0.1.0, as the canonical ABI lays them out in memory. A variant is a tag
// and then room for its largest case.

import (
	"structs"
	"unsafe"
)

const (
	valueNull uint8 = iota
	valueBoolean
	valueInteger
	valueReal
	valueText
	valueBinary
)

const (
	patternSQL uint8 = iota
	patternRegex
	patternTable
	patternAny
)

const (
	outcomeRows uint8 = iota
	outcomeChanged
	outcomeError
	outcomeDisconnect
)

const cellsPacked uint8 = 1

type option[T any] struct {
	_     structs.HostLayout
	some  bool
	value T
}

type rawArgument struct {
	_       structs.HostLayout
	tag     uint8
	payload uint64
	column  option[span]
	usage   uint8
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
}

type rawResult struct {
	_       structs.HostLayout
	columns span
	tag     uint8
	cells   span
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

type rawResponse struct {
	_        structs.HostLayout
	outcome  uint8
	payload  [4]uint64
	warnings span
	delayMs  uint32
}

// caseOf gives a variant's payload the type of one case.
func caseOf[T, P any](payload *P) *T { return (*T)(unsafe.Pointer(payload)) }
