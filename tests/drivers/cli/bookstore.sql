-- The driver scenario for psql and mariadb. Both go on after the error.
select title, author, price, published from books where id = 1;
insert into books (title, author, isbn, price, published)
values ('Solaris', 'Stanisław Lem', '978-0156027601', 7.25, '1961-06-01');
select id, author from books where title = 'Solaris';
insert into books (title, author, price)
values ('I', 'O''Brian', 5.00), ('II', 'O''Brian', 5.00), ('III', 'O''Brian', 5.00);

begin;
update books set price = 19.99 where id = 1;
commit;
select price from books where id = 1;

begin;
delete from books where id = 2;
select count(*) from books;
rollback;

insert into books (title, author, isbn, price) values ('Solaris', 'Lem', '978-0156027601', 7.25);
select count(*) from books;
