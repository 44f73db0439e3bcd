create table charges (
    id bigserial primary key,
    request_key text unique,
    customer text not null,
    cents integer not null
);
