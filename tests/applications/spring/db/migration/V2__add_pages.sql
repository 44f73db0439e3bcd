alter table books add column pages integer not null default 0;
