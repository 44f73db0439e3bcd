create table users (
    id serial primary key,
    email varchar(255) not null unique,
    name text not null,
    created_at timestamptz not null default now()
);

create table posts (
    id serial primary key,
    author_id integer not null references users (id) on delete cascade,
    title varchar(200) not null,
    body text,
    published boolean not null default false,
    views integer not null default 0 check (views >= 0)
);

create index posts_author_id_idx on posts (author_id);

create table comments (
    id serial primary key,
    post_id integer not null references posts (id) on delete cascade,
    body text not null
);
