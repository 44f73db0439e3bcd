version: 1
x-shared: &book {sql: "select id, title from books where id = $1"}
stubs:
  - {<<: *book, with: {id: 1}, rows: [[1, Dune]]}
  - {<<: *book, with: [{min: 10, max: 19}], rows: [{id: 10, title: no}]}
  - {<<: *book, with: {id: {any: true}}, rows: []}
  - sql: select id from books where title = ?
    with: {title: {regex: ^D}}
    arguments: [text]
    columns: [id int8 not null]
    rows: [[1]]
  - sql: select note, price from books
    csv: data/books.csv
  - table: books
    kind: insert
    error: {sqlstate: "23505", message: taken, detail: Twice., constraint: books_pkey}
    times: 1
  - {table: books, kind: insert, count: 1, delay_ms: 1, warnings: [slow]}
  - {regex: ^vacuum, count: 0, tag: VACUUM}
  - {sql: truncate books, disconnect: true}
