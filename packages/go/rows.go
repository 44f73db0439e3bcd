package stuntdbtest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Row is a row by column. In those that stuntdb returns, a number is a json.Number.
type Row map[string]any

// Change is a row that differs from the last Save, or else from the seed.
type Change struct {
	Collection, Key string
	// Kind is "inserted", "updated" or "deleted".
	Kind string
	// Old is nil for an inserted row, and New for a deleted one.
	Old, New Row
}

func (c Change) row() Row {
	if c.Kind == "deleted" {
		return c.Old
	}
	return c.New
}

func (c Change) String() string {
	return c.Kind + " " + c.Collection + " " + show(c.row())
}

// readColumns makes a stored value that is no map, as a plugin may write, the one column "value".
func readColumns(text string) Row {
	if text == "" {
		return nil
	}
	value := decode(text)
	if row, isMap := value.(map[string]any); isMap {
		return row
	}
	return Row{"value": value}
}

// Rows returns the rows of a table, or of a collection of the store.
func (d *Database) Rows(table string) []Row {
	d.t.Helper()
	var rows []Row
	for _, row := range d.query("rows", table) {
		rows = append(rows, readColumns(row[1]))
	}
	return rows
}

// Changes returns what differs from the last Save, or else from the seed.
func (d *Database) Changes() []Change {
	d.t.Helper()
	var changes []Change
	for _, row := range d.query("changes") {
		changes = append(changes, Change{row[0], row[1], row[2], readColumns(row[3]), readColumns(row[4])})
	}
	return changes
}

// AssertInserted fails the test unless just these rows were inserted into the table, in any order.
// A row may leave out columns.
func (d *Database) AssertInserted(table string, row Row, more ...Row) {
	d.t.Helper()
	d.assertChanged("inserted", table, append([]Row{row}, more...))
}

// AssertUpdated is as AssertInserted for updated rows, each given as it is now.
func (d *Database) AssertUpdated(table string, row Row, more ...Row) {
	d.t.Helper()
	d.assertChanged("updated", table, append([]Row{row}, more...))
}

// AssertDeleted is as AssertInserted for deleted rows, each given as it was.
func (d *Database) AssertDeleted(table string, row Row, more ...Row) {
	d.t.Helper()
	d.assertChanged("deleted", table, append([]Row{row}, more...))
}

// AssertUnchanged fails the test if a row has changed in these tables, or without any, in the
// whole database.
func (d *Database) AssertUnchanged(tables ...string) {
	d.t.Helper()
	names := map[string]bool{}
	for _, table := range tables {
		// The server refuses a misspelt name here.
		d.Rows(table)
		names[bare(table)] = true
	}
	isOther := func(change Change) bool { return len(names) > 0 && !names[bare(change.Collection)] }
	if found := slices.DeleteFunc(d.Changes(), isOther); len(found) > 0 {
		d.t.Error("expected no change, but found:" + describe(found))
	}
}

func bare(table string) string {
	return strings.ToLower(strings.Trim(table[strings.LastIndex(table, ".")+1:], "\"`"))
}

func describe(changes []Change) (text string) {
	for _, change := range changes {
		text += "\n  " + change.String()
	}
	return text
}

func (d *Database) assertChanged(kind, table string, want []Row) {
	d.t.Helper()
	changes := d.Changes()
	var got []Row
	for _, change := range changes {
		if change.Kind == kind && change.Collection == table {
			got = append(got, change.row())
		}
	}
	text := differences(want, got)
	if len(got) == 0 && len(changes) > 0 {
		text += "\nOther changes:" + describe(changes)
	}
	if text != "" {
		d.t.Errorf("the %s rows of %s are not as expected:%s", kind, table, text)
	}
}

func differences(want, got []Row) (text string) {
	// partners has, by the index of a row that was found, the expected row that it is paired with.
	partners := map[int]Row{}
	// pair finds a partner for an expected row. It may move another, which fits several, elsewhere.
	var pair func(row Row, tried map[int]bool) bool
	pair = func(row Row, tried map[int]bool) bool {
		for at := range got {
			if !tried[at] && len(mismatches(row, got[at])) == 0 {
				tried[at] = true
				if partner, isTaken := partners[at]; !isTaken || pair(partner, tried) {
					partners[at] = row
					return true
				}
			}
		}
		return false
	}
	var missing, extra []Row
	for _, row := range want {
		if !pair(row, map[int]bool{}) {
			missing = append(missing, row)
		}
	}
	for at, row := range got {
		if _, isTaken := partners[at]; !isTaken {
			extra = append(extra, row)
		}
	}
	for _, row := range missing {
		text += "\n  missing    " + show(row)
		if len(extra) > 0 {
			nearest := slices.MinFunc(extra, func(a, b Row) int {
				return len(mismatches(row, a)) - len(mismatches(row, b))
			})
			text += "\n    " + strings.Join(mismatches(row, nearest), "\n    ")
		}
	}
	for _, row := range extra {
		text += "\n  unexpected " + show(row)
	}
	return text
}

func mismatches(want, got Row) (lines []string) {
	for _, column := range slices.Sorted(maps.Keys(want)) {
		found := "no such column"
		if value, isThere := got[column]; isThere && fits(want[column], value) {
			continue
		} else if isThere {
			found = show(value)
		}
		lines = append(lines, fmt.Sprintf("%s: expected %s, found %s", column, show(want[column]), found))
	}
	return lines
}
