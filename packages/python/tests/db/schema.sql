create table books (
    id serial primary key,
    title text not null,
    price numeric(8, 2),
    added timestamptz,
    cover bytea,
    tags jsonb,
    sold bigint
);
