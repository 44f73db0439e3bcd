package main

import "stuntdb"

func init() {
	stuntdb.SQL("select id, title from books where id = $1", book)
}

func book(statement *stuntdb.Statement) (*stuntdb.Response, error) {
	if statement.Value("id") != int64(1) {
		return stuntdb.Rows(), nil
	}
	return stuntdb.Rows(stuntdb.Row{1, "Dune"}), nil
}

func main() {}
