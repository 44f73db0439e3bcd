-- Statements written to reach each rule of inference. One a line.
select * from books where id = $1
select * from "Order" where "user" = $1 and "opensAt" < $2 and closes > $3
select * from shelf, sales
select * from audit.events_2024 where $1 = any(moods)
select wage, nickname from staff where name = $1
select * from authors join books using (id)
select * from people natural join authors
select a.*, b.title from authors a left outer join books b on b.author_id = a.id and b.price > $1
select * from (authors a cross join lateral (select max(price) from books where author_id = a.id) m)
select x, y from (select id, title from books) as t(x, y) where y like $1 escape $2
select public.books.id from public.books where books.isbn = $1
select ctid, xmin, tableoid, id from books
select 1, 3000000000, 1.5, 'a', true, null, $1, $2::int, cast($3 as numeric(5, 1)), date '2024-01-01'
select array[1, 2], array['a'], array[id, 1], array(select title from books) from books
select id from authors where name in ($1)
select id from authors where name in ($1, $2) and email = $3 and born not in ($4, '2000-01-01')
select id from authors where name = any($1) and id <> all($2) and name ilike any($3)
select id from authors where id = any(array[$1::int, $2]) and born between $3 and $4
select id from books where (id, title) > ($1, $2) and $3 = stock and $4
select id from books where ($1::text is null or title = $1) and (price < $2 or price > $2)
select id from books where id is not distinct from $1 and (stock > 0) is true
select id from books order by id offset $1 rows fetch first $2 rows only for update of books nowait
select id as n from books order by n desc nulls last, price * $1 limit $2
select distinct on (author_id) author_id, title from books order by author_id, id
select count(*), sum(stock), sum(id), sum(price), sum(weight), avg(id), avg(weight), min(isbn), max(price) from books
select min(name), max(born), bool_and(active), array_agg(name order by id), string_agg(distinct name, $1) from authors
select json_agg(b), jsonb_agg(b.*), jsonb_build_object('id', min(id)), count(distinct (id, title)) from books b
select sum(reading), avg(reading), max(mood), max(address), count(*) filter (where stars > $1) from reviews
select author_id, stock, grouping(stock) from books group by rollup (author_id, stock) having sum(price) > $1
select rank() over w, lead(title, $1) over w, ntile($2) over (order by id rows between $3 preceding and current row) from books window w as (partition by author_id order by price)
select stock + stock, stock + 1, id * 2, price / 3, weight * weight, weight * 2, stock % $1, 2 ^ stock, price ^ 2, -price from books
select created_at + $1, created_at - $2, created_at - interval '1 day', created_at::date + 1, created_at::date - current_date, interval '1 day' * $3 from books
select created_at at time zone $1, written at time zone 'utc', date_trunc($2, written), extract(epoch from written), date_part('day', written), age(written) from books, reviews
select now(), current_date, current_timestamp(0), localtime, current_user, gen_random_uuid(), nextval('books_id_seq')
select title || $1, $2 || isbn, tags || $3, tags || title, details || $4, cover || $5, title || id from books
select details -> $1, details ->> 'a', details #> $2, details #>> '{a}', details - $3, details -> 0 from books where details @> $4 and details ? $5 and details ?| $6
select tags[1], tags[$1:$2], cardinality(tags), array_length(tags, 1), unnest(tags) from books where tags && $3
select id from books where to_tsvector('english', title) @@ plainto_tsquery($1) and title ~* $2 and title similar to $3
select id from reviews where address << $1 and mood >= $2 and reading < $3 and id = $4 and score <> $5
select coalesce(name, $1), coalesce(email, name), coalesce(name, title), nullif(stock, $2), nullif(name, ''), greatest(stock, books.id, $3) from authors, books
select case when stock > $1 then price else $2 end, case stock when $3 then 'a' end, case when true then name else name end, case when true then name end from books, authors
select lower(name), length($1), substring(name from $2::int for 2), position($3 in name), trim(leading 'a' from name), left(name, $4), concat(name, 1), md5(name) from authors
select round(price, $1), round(price), round(stock), abs(stock), floor(weight), mod(id, $2), power(price, 2), to_char(price, $3) from books
select price::int, price::text::varchar(5), cast(title as char(3)), (price)::float8, $1::text::int, '{}'::int[], 'sad'::mood, title::email from books
select (select max(price) from books), exists(select from reviews where stars = $1), (select title from books limit 1), (select 1) + 1
select id from authors where id in (select author_id from books where price > $1) and $2 in (select title from books)
select id, name from authors union all select id, $1 from books order by 1 limit $2
(select price from books) except (select stars from reviews where stars = $1) order by price
values (1, 'a'), ($1, $2)
select * from (values ($1::int, $2), (2, 'b')) v(id, name) where name = $3
table people
select id as an_alias_that_is_longer_than_the_sixty_three_bytes_that_a_name_may_have from books
with cheap as materialized (select id, price from books where price < $1), n(total) as (select count(*) from cheap) select * from cheap, n
with recursive tree(id, depth) as (select id, 0 from books where id = $1 union all select b.id, depth + $2 from books b join tree t on t.id = b.id) select * from tree
with gone as (delete from reviews where book_id = $1 returning *) insert into people select body from gone returning *
with books as (select 1 as one) select * from books
select * from generate_series(1, $1) n, unnest($2::uuid[], $3::text[]) with ordinality as u(id, name, place)
select e.key, e.value, t, v.value from books, jsonb_each(details) e, unnest(tags) t, jsonb_array_elements(details) v
select * from jsonb_to_recordset($1) as r(id int, name varchar(5))
select * from books_by($1)
select t.*, discounted($2, percent => $3) from top_titles($1) t
call restock($1, $2, $3)
insert into authors values (default, $1, $2, $3, $4) returning *
insert into reviews (book_id, stars, mood, written) values ($1, $2, $3, $4), ($5, $6 + 1, 'sad', now()) returning id, stars * 2 as twice
insert into books (id, author_id, title) overriding system value select $1, id, $2 from authors where born < $3
insert into people default values
insert into books as b (author_id, title, isbn) values ($1, $2, $3) on conflict (isbn) do update set stock = b.stock + $4, title = excluded.title where b.price < $5 returning b.id, xmax = 0 as inserted
insert into authors (name) values ($1) on conflict on constraint authors_email_key do nothing returning email
update books set (title, price) = ($1, $2), tags[1] = $3, details = jsonb_set(details, $4, $5), weight = default where id = $6
update books b set price = v.price from (values ($1::bigint, $2::numeric)) v(id, price) where v.id = b.id returning *
update authors set name = $1 where name <> $2 returning id
delete from reviews r using books b where b.id = r.book_id and b.title = $1 returning r.id, b.price
merge into authors a using (select $1::int as id) s on a.id = s.id when matched and active = $2 then update set name = $3 when not matched then insert (id, name) values (s.id, $4)
-- PostgreSQL refuses these.
select titel from books
select b.name from books b
select id from books where "Title" = $1
select orderNo from "Order"
select id from books, authors
select id from books order by rating
select (select nope from authors) from books
select price from (select id from books) b
insert into books (author_id, name) values ($1, $2)
insert into people values ($1) returning id
update books set name = $1
delete from shelf where price = $1
select * from books join reviews using (stars)
