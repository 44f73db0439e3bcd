# What MariaDB answers, with SQLSTATEs as PostgreSQL has them.
- sql: select title from missing
  error: {sqlstate: 42P01}
- sql: insert into books (id, title) values (1, null)
  error: {sqlstate: "23502"}
- regex: ^signal sqlstate '45000' set mysql_errno
  error: {sqlstate: "45000", code: 5001}
- regex: ^signal sqlstate '45000'
  error: {sqlstate: P0001}
- regex: ^signal sqlstate 'P0004'
  error: {sqlstate: P0004}
- sql: drop table if exists missing
  warnings:
    - {message: Unknown table, code: 1051, severity: NOTICE}
- regex: ^signal sqlstate '01000'
  count: 0
  warnings: [careful]
- sql: create table if not exists notes (id int)
- sql: call titles()
  columns: [title varchar(20)]
  rows: [[Dune]]
