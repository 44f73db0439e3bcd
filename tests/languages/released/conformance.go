// The conformance plugin.
package main

import (
	"slices"
	"strconv"
	"strings"

	"stuntdb"
)

type (
	statement = stuntdb.Statement
	response  = stuntdb.Response
)

func init() {
	types := strings.Fields("bool int8 float8 text bytea numeric date timestamptz uuid jsonb text[]")
	var echoed []string
	for index, name := range types {
		echoed = append(echoed, "c"+strconv.Itoa(index+1)+" "+name)
	}
	note := []string{"id int8", "body text"}

	stuntdb.SQL("select * from echo($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)", echo).
		Arguments(types...).Columns(echoed...)
	stuntdb.SQL("select n, label from series where n <= $1", series).
		Arguments("int8").Columns("n int8", "label text")
	stuntdb.SQL("insert into notes (body) values ($1) returning id", addNote).
		Arguments("text").Columns("id int8")
	stuntdb.SQL("select id, body from notes where id = $1", oneNote).
		Arguments("int8").Columns(note...)
	stuntdb.SQL("select id, body from notes", allNotes).Columns(note...)
	stuntdb.Table("notes", deleteNote).Kind(stuntdb.KindDelete).Arguments("int8")
	stuntdb.SQL("select value from settings where name = $1", setting).
		Arguments("text").Columns("value text")
	stuntdb.Regex(`from described\b`, described).Describe(allText)
	stuntdb.Table("inspected", inspected).Columns("summary text")
	stuntdb.SQL("call refuse()", refuse)
	stuntdb.SQL("call warn()", warn)
	stuntdb.SQL("call hang_up()", hangUp)
	stuntdb.SQL("call crash()", crash)
	stuntdb.SQL("select answer from maybe where n = $1", maybe).
		Arguments("int8").Columns("answer text")
	stuntdb.Any(anything)
}

func main() {}

func echo(s *statement) (*response, error) {
	var row stuntdb.Row
	for _, argument := range s.Arguments {
		row = append(row, argument.Value)
	}
	return stuntdb.Rows(row), nil
}

func series(s *statement) (*response, error) {
	var rows []stuntdb.Row
	for n := range int(s.Value("n").(int64)) {
		rows = append(rows, stuntdb.Row{n + 1, "row " + strconv.Itoa(n+1)})
	}
	return stuntdb.Rows(rows...), nil
}

func addNote(s *statement) (*response, error) {
	id := stuntdb.Store.NextID("notes")
	stuntdb.Store.Put("notes", id, map[string]any{"id": id, "body": s.Value("body")})
	return stuntdb.Rows(stuntdb.Row{id}), nil
}

func noteRow(entry any) stuntdb.Row {
	note := entry.(map[string]any)
	return stuntdb.Row{note["id"], note["body"]}
}

func oneNote(s *statement) (*response, error) {
	if note, found := stuntdb.Store.Get("notes", s.Value("id")); found {
		return stuntdb.Rows(noteRow(note)), nil
	}
	return stuntdb.Rows(), nil
}

func allNotes(*statement) (*response, error) {
	var rows []stuntdb.Row
	for _, note := range stuntdb.Store.Scan("notes") {
		rows = append(rows, noteRow(note))
	}
	return stuntdb.Rows(rows...), nil
}

func deleteNote(s *statement) (*response, error) {
	if stuntdb.Store.Delete("notes", s.Value("id")) {
		return stuntdb.Count(1), nil
	}
	return stuntdb.Count(0), nil
}

func setting(s *statement) (*response, error) {
	if value, found := stuntdb.Setting(s.Value("name").(string)); found {
		return stuntdb.Rows(stuntdb.Row{value}), nil
	}
	return stuntdb.Rows(stuntdb.Row{nil}), nil
}

func allText(s *statement) stuntdb.Shape {
	shape := stuntdb.Shape{Arguments: slices.Repeat([]string{"text"}, len(s.Arguments))}
	for _, name := range s.Selected {
		shape.Columns = append(shape.Columns, name+" text")
	}
	return shape
}

func described(s *statement) (*response, error) {
	var row stuntdb.Row
	for _, name := range s.Selected {
		row = append(row, name)
	}
	return stuntdb.Rows(row), nil
}

func inspected(s *statement) (*response, error) {
	words := append([]string{string(s.Kind)}, s.Tables...)
	for _, argument := range s.Arguments {
		column := argument.Column
		if column == "" {
			column = "-"
		}
		words = append(words, column+":"+string(argument.Usage))
	}
	words = append(words, strconv.FormatBool(s.InTransaction))
	return stuntdb.Rows(stuntdb.Row{strings.Join(words, " ")}), nil
}

func refuse(*statement) (*response, error) {
	fields := map[string]string{"constraint": "notes_pkey", "detail": "Key (id)=(1) already exists."}
	return nil, &stuntdb.SQLError{SQLState: "23505", Message: "already there", Fields: fields}
}

func warn(*statement) (*response, error) {
	warnings := []*stuntdb.SQLError{{SQLState: "01000", Message: "careful"}}
	return &response{Warnings: warnings, DelayMs: 50}, nil
}

func hangUp(*statement) (*response, error) {
	return &response{Disconnect: true}, nil
}

func crash(*statement) (*response, error) {
	stuntdb.Log("about to crash")
	panic("boom")
}

func maybe(s *statement) (*response, error) {
	if s.Value("n") != int64(1) {
		return nil, nil
	}
	return stuntdb.Rows(stuntdb.Row{"first"}), nil
}

func anything(s *statement) (*response, error) {
	if !slices.Contains(s.Tables, "maybe") {
		return nil, nil
	}
	return &response{Columns: []string{"answer text"}, Rows: []stuntdb.Row{{"any"}}}, nil
}
