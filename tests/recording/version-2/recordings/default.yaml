version: 2
server:
  postgres: "15.18 (Debian 15.18-0+deb12u1)"
stubs:
  - {sequence: notes, starts: 1}
  - shape: select-f81d4f53
    sql: select $1, n from generate_series($2, $3) n
    arguments: [text, int4, int4]
    columns: ["?column? text", n int4]
  - shape: select-notes-e6f137c7
    sql: select count(*) from notes
    columns: [count int8]
    reads: [notes]
  - statement: select-f81d4f53
    with: ["$$5", 1, 51]
    csv: default/rows-c1963949bd65b286.csv
  - statement: select-notes-e6f137c7
    rows: [[0]]
