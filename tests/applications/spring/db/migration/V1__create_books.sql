create sequence books_seq increment by 50;
create table books (
  id bigint primary key,
  title varchar(255) not null unique,
  added timestamptz not null,
  version integer not null
);
