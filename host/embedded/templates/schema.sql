-- The tables, and the types that drivers get for arguments and columns.
create table books (
    id bigint primary key,
    title text not null
);
