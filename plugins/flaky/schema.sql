create table accounts (
    id bigint primary key,
    balance numeric(12, 2) not null
);
