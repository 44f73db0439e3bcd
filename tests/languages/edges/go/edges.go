// What the conformance plugin leaves out of the SDK.
package main

import (
	"fmt"

	"stuntdb"
)

type (
	statement = stuntdb.Statement
	response  = stuntdb.Response
)

func init() {
	stuntdb.SQL("call copy()", func(*statement) (*response, error) {
		for key, entry := range stuntdb.Store.Scan("original") {
			stuntdb.Store.Put("copied", key, entry)
		}
		return stuntdb.Count(0), nil
	})

	stuntdb.Table("members", func(s *statement) (*response, error) {
		var rows []stuntdb.Row
		for _, id := range s.Values("id") {
			rows = append(rows, stuntdb.Row{&id, float32(1.5), (*string)(nil)})
		}
		fmt.Print(len(rows), " members")
		return stuntdb.Rows(rows...), nil
	}).Columns("id int8 NOT NULL", `"a, ""b" numeric(10, 2)`, "spare text")

	stuntdb.SQL("select body from through where body = $1", func(s *statement) (*response, error) {
		stuntdb.Store.Put("texts", "", s.Value("body"))
		body, _ := stuntdb.Store.Get("texts", "")
		return stuntdb.Rows(stuntdb.Row{body}), nil
	}).Arguments("text").Columns("body text")

	stuntdb.SQL("select a, b from narrow", func(*statement) (*response, error) {
		return stuntdb.Rows(stuntdb.Row{1}, stuntdb.Row{2}), nil
	})
}

func main() {}
