-- Each run adds a book, commits a new price and rolls back a delete. pgbench has no
-- assertions, so a wrong answer divides by zero, which aborts it.
\set seeded random(1, 3)
select id from books where id = :seeded \gset
\set checked 1 / case when :id = :seeded then 1 else 0 end

insert into books (title, author, price) values ('Benched', 'pgbench', :seeded) returning id \gset

begin;
update books set price = 19.99 where id = :id;
commit;

begin;
delete from books where id = :id;
select count(*) from books where id = :id \gset
rollback;
\set checked 1 / case when :count = 0 then 1 else 0 end

select price from books where id = :id \gset
\set checked 1 / case when :price = 19.99 then 1 else 0 end

-- Control calls, with a literal and with a bound argument.
call stuntdb.verify();
call stuntdb.wait_for('delete from books where id = $1', 1, :id);
select stuntdb.count('update books set price = 19.99 where id = $1') \gset
\set checked 1 / case when :count >= 1 then 1 else 0 end
