create table notes (id serial primary key, word text unique, given timestamptz);
