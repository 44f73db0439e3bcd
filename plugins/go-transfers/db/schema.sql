create table accounts (
    id bigint primary key,
    balance bigint not null constraint no_overdraft check (balance >= 0)
);
