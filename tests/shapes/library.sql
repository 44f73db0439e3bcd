create table members (
    id int unsigned auto_increment primary key,
    `key` char(8) character set ascii not null comment 'it\'s; short',
    FullName varchar(80) collate utf8mb4_bin not null,
    active tinyint(1) not null default 1,
    kind enum('child', 'it''s, odd') default 'child',
    joined datetime(3) default current_timestamp(3) on update current_timestamp(3),
    unique key by_key (`key`),
    fulltext key by_name (FullName)
);
create table loans (
    member int unsigned not null,
    `order` smallint not null,
    fine decimal(6, 2) default 0 check (fine >= 0),
    doubled decimal(7, 2) as (fine * 2) virtual,
    rate float,
    note mediumtext,
    scan blob,
    due date,
    seen timestamp null,
    primary key (member, `order`),
    key by_due (due, note(10)),
    constraint of_member foreign key (member) references members (id) on delete cascade
);
create view owing as
    select m.id, m.FullName as name, count(*) as loans, sum(l.fine) as total
    from members m join loans l on l.member = m.id where l.due < '2024-01-01' group by m.id;
create trigger stamp before insert on loans for each row begin set new.seen = now(); set new.rate = 1; end;
create procedure forgive(in who int, in most decimal(6, 2)) begin
    create temporary table members (other int);
    update loans set fine = 0 where member = who and fine <= most;
end;
insert into members (`key`, FullName) values ('a', 'O\'Brien; (\\'), ('b', '"/* `');
