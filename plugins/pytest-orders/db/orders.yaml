version: 1
stubs:
  - sql: insert into orders (customer_id, total) values ($1, $2) returning id
    rows: [[4]]

  - table: receipts
    kind: insert
    count: 1

  - sql: select customer_id, total from orders order by id
    rows: [[1, 9.99], [2, 8.50], [1, 12.00]]

  - sql: select name from customers where id = $1
    with: {id: 1}
    rows: [[Ada]]
  - sql: select name from customers where id = $1
    with: {id: 2}
    rows: [[Grace]]

  - sql: select id, name from customers where id = any($1)
    rows: [[1, Ada], [2, Grace]]
