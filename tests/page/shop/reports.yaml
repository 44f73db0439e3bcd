stubs:
  - sql: select title, sum(price) as total from books where stock > $1 group by title
    arguments: [int4]
    columns: [title text, total numeric]
    rows: [[Dune, 39.96], [Emma, 13.00]]
    delay_ms: 40
  - sql: select max(price) from books
    columns: [max numeric]
    rows: [[9.99]]
