version: 1
stubs:
  - sql: select title from books where id = $1
    with: [1]
    rows: [[Dune]]
  - sql: select title from books where id = $1
    with: [5]
    rows: [[Żółw]]
  - sql: select title from books where id = $1
    rows: []
  - sql: select title from books where id = $1 and in_print = $2 and price = $3
    with: [1, true, 9.99]
    rows: [[Dune]]
  - sql: select count(*) from books
    rows: [[5]]
  - table: books
    kind: query
    columns: [id int8, title varchar(40), "price numeric(6,2)", in_print bool, cover bytea]
    rows:
      - [1, Dune, 9.99, true, '\x610062']
      - [2, "NULL", 0, false, '\x']
      - [3, "", null, null, null]
      - [4, "tab\t\"quote\", \\ and\nline", 1234.50, true, '\xff']
      - [5, Żółw, -1, false, null]
  - sql: update books set in_print = in_print
    count: 5
  - sql: update books set in_print = in_print returning id
    rows: [[1], [2], [3], [4], [5]]
  - table: notes
    kind: insert
    with: {id: 0}
    error: {sqlstate: "23514", message: new row for relation "notes" violates check constraint "positive"}
  - sql: insert into notes (id, body) values ($1, $2) returning id
    rows: [[7]]
  - table: notes
    kind: delete
    count: 0
  - regex: '^insert .*\$6\b'
    count: 3
  - regex: '^insert .*\$4\b'
    count: 2
  - regex: ^insert
    count: 1
  - regex: ^(create|alter|drop|truncate|lock|vacuum|analyze|comment|grant|do)\b
    count: 0
  - sql: select pg_sleep(200)
    columns: [pg_sleep void]
    rows: [[""]]
    delay_ms: 200000
