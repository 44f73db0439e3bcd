create table books (id bigint primary key, title text not null, note text, price numeric(8,2));
