-- Optional. It gives drivers the types of arguments and columns.
create table books (
    id bigint primary key,
    title text not null
);
