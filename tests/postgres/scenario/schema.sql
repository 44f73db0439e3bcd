create table books (id int8 primary key, title varchar(40) not null, price numeric(6, 2), in_print bool, cover bytea);
create table notes (id int8 constraint positive check (id > 0), body text);
create table pairs (word text, number int4);
create table tickets (id int8 constraint once unique deferrable initially deferred);
