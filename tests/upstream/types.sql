create type mood as enum ('sad', 'glad');
create type place as (name text, at point);
create domain positive_int as int4 check (value > 0);
create table odd (
  id int4 generated always as identity, mood mood, moods mood[], place place, count positive_int,
  counts positive_int[], span int4range, at point, bits varbit, cash money, words tsvector, class regclass
);
insert into odd (mood, moods, place, count, counts, span, at, bits, cash, words, class) values
  ('glad', '{sad,glad}', '(home,"(1,2)")', 1, '{1,2}', '[1,5)', '(1.5,2)', '101', 12.34, 'a cat', 'pg_class');
create function opened() returns refcursor language plpgsql as
  $$ declare c refcursor := 'opened'; begin open c for select 1; return c; end $$;
create procedure twice(inout number int4) language sql as 'select number * 2';
create procedure commits() language plpgsql as 'begin insert into notes values (1); commit; end';
