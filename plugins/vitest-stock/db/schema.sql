create table stock (
    sku text primary key,
    available integer not null check (available >= 0)
);

create table reservations (
    id serial primary key,
    sku text not null references stock,
    quantity integer not null
);
