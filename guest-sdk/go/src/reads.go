package stuntdb

// A handler that was written for one value must not drop the rest of an IN list or a batch.

import (
	"fmt"
	"reflect"
)

// A read is a set of the ways in which a handler has asked for an argument.
type read uint8

const (
	readAlone read = 1 << iota
	readWithRest
)

// checkReads panics if the handler has taken one of several values, and never the others.
func (c *call) checkReads() {
	for index, how := range c.reads {
		if how != readAlone {
			continue
		}
		argument := c.form.arguments[index]
		if argument.row != noRow && c.form.rowCount > 1 {
			panic(fmt.Sprintf("the INSERT has %d rows, but the handler read one value of %q; "+
				"take them all with statement.Rows()", c.form.rowCount, argument.column))
		}
		members, differ := 0, false
		for at, other := range c.form.arguments {
			if other.place == argument.place {
				members++
				differ = differ || (at != index && !reflect.DeepEqual(c.values[at], c.values[index]))
			}
		}
		if differ {
			panic(fmt.Sprintf("the statement has %d values of %q, but the handler read one; "+
				"take them all with statement.Values(%[2]q)", members, argument.column))
		}
	}
}
