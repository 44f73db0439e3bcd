version: 1
server:
  postgres: "15.4 (Debian 15.4-1)"
types:
  - {name: mood, oid: 16390, array_oid: 16389, labels: [sad, "no"]}
stubs:
  - sql: delete from notes where id = $1
    arguments: [int4]
    shape_only: true
  - sql: insert into notes (added, mood) values ($1, $2::mood) returning id
    with: ["2024-01-02 03:04:05+00", sad]
    arguments: [timestamptz, mood]
    columns: [id int4]
    rows: [[7]]
    count: 1
  - sql: select * from words
    columns: [n int4, word text]
    csv: app/words-0123456789abcdef.csv
  - sql: select count(*) from notes
    columns: [count int8]
    rows: [[0]]
    times: 2
  - sql: select count(*) from notes
    columns: [count int8]
    rows: [[1]]
  - sql: select mood, cover, price from notes where email = $1
    with: [{redacted: redacted-813b14e70f34}]
    arguments: [text]
    columns: [mood mood, cover bytea, "price numeric(8,2)"]
    rows:
      - ["no", '\x00ff', 1.50]
      - [null, null, null]
---
version: 1
stubs:
  - sql: select * from later where id = $1
    error: {sqlstate: "42P01", message: 'relation "later" does not exist', position: "15"}
