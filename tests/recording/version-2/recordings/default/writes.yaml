version: 2
stubs:
  - test: writes
  - shape: insert-notes-4e470725
    sql: insert into notes (word) values ($1)
    arguments: [text]
    reads: [notes]
    writes: [notes]
  - shape: insert-notes-c2f6b269
    sql: insert into notes (word, given) values ($1, $2) returning id
    arguments: [text, timestamptz]
    columns: [id int4]
    reads: [notes]
    writes: [notes]
    draws: notes
  - shape: select-notes-214240f5
    sql: select id, word from notes where word = $1
    arguments: [text]
    columns: [id int4, word text]
    reads: [notes]
  - statement: insert-notes-c2f6b269
    with: ["$uuid", "$time"]
    id: "f6fffcc7c374"
    keys: 1
    rows: [["$.2"]]
    count: 1
  - statement: insert-notes-4e470725
    after: "e3366c5042a7"
    with: ["$f6fffcc7c374.0"]
    error: {sqlstate: "23505", message: 'duplicate key value violates unique constraint "notes_word_key"', detail: "Key (word)=($f6fffcc7c374.0) already exists.", table: notes, constraint: notes_word_key, schema: public, routine: "_bt_check_unique"}
  - statement: select-notes-214240f5
    after: "e3366c5042a7"
    with: ["$f6fffcc7c374.0"]
    rows: [["$f6fffcc7c374.2", "$f6fffcc7c374.0"]]
  - statement: select-notes-e6f137c7
    after: "e3366c5042a7"
    rows: [[1]]
