-- What ORMs sent for the tables of shop.sql, from PostgreSQL's log. One statement a line.

-- Django 5.2 on psycopg 3, binding on the server and then on the client
SELECT "books"."id", "books"."author_id", "books"."title", "books"."isbn", "books"."price", "books"."stock", "books"."tags", "books"."details", "books"."created_at" FROM "books" WHERE "books"."id" = $1 LIMIT 21
SELECT "books"."id", "books"."author_id", "books"."title", "books"."isbn", "books"."price", "books"."stock", "books"."tags", "books"."details", "books"."created_at" FROM "books" WHERE UPPER("books"."title"::text) LIKE UPPER($1) ORDER BY "books"."price" DESC LIMIT 5 OFFSET 5
SELECT "books"."id", "books"."author_id", "books"."title", "books"."isbn", "books"."price", "books"."stock", "books"."tags", "books"."details", "books"."created_at", "authors"."id", "authors"."name", "authors"."email", "authors"."born", "authors"."active" FROM "books" INNER JOIN "authors" ON ("books"."author_id" = "authors"."id") WHERE "authors"."name"::text LIKE $1
SELECT "books"."id" AS "id", "books"."title" AS "title" FROM "books" WHERE "books"."id" IN ($1, $2, $3)
SELECT "books"."id" AS "id" FROM "books" WHERE ("books"."price" BETWEEN $1 AND $2 AND NOT ("books"."isbn" IS NULL))
SELECT COUNT(*) AS "__count" FROM "books" INNER JOIN "authors" ON ("books"."author_id" = "authors"."id") WHERE ("books"."stock" > $1 OR NOT ("authors"."active"))
SELECT $1 AS "a" FROM "books" WHERE "books"."title" = $2 LIMIT 1
SELECT SUM("books"."price") AS "price__sum", AVG("books"."stock") AS "stock__avg", MAX("books"."created_at") AS "created_at__max", COUNT(DISTINCT "books"."id") AS "id__count" FROM "books"
SELECT "books"."author_id" AS "author_id", COUNT("books"."id") AS "n", SUM("books"."stock") AS "s" FROM "books" GROUP BY 1 HAVING COUNT("books"."id") > $1 ORDER BY 2 DESC
SELECT "authors"."id", "authors"."name", "authors"."email", "authors"."born", "authors"."active", (SELECT U0."title" AS "title" FROM "books" U0 WHERE U0."author_id" = ("authors"."id") ORDER BY U0."id" DESC LIMIT 1) AS "last" FROM "authors"
SELECT "authors"."id", "authors"."name", "authors"."email", "authors"."born", "authors"."active" FROM "authors" WHERE EXISTS(SELECT $1 AS "a" FROM "books" U0 WHERE (U0."author_id" = ("authors"."id") AND U0."price" < $2) LIMIT 1)
SELECT ("books"."price" * "books"."stock") AS "v", LENGTH("books"."title") AS "l", UPPER("books"."title") AS "u" FROM "books"
SELECT CASE WHEN "books"."stock" = $1 THEN $2 ELSE $3 END AS "c" FROM "books"
SELECT DATE_TRUNC($1, "books"."created_at" AT TIME ZONE $2) AS "mo", EXTRACT(DAY FROM "books"."created_at" AT TIME ZONE $3) AS "d" FROM "books" WHERE "books"."created_at" BETWEEN $4 AND $5
SELECT "books"."id" AS "id" FROM "books" WHERE ("books"."created_at" AT TIME ZONE $1)::date = $2
SELECT ("books"."details" -> $1) AS "details__a" FROM "books" WHERE (("books"."details" -> $2) = $3 AND "books"."details" ? $4)
SELECT "books"."tags" AS "tags" FROM "books" WHERE ("books"."tags" @> (ARRAY[$1])::text[] AND CASE WHEN "books"."tags" IS NULL THEN NULL ELSE coalesce(array_length("books"."tags", 1), 0) END = $2)
SELECT "books"."author_id" AS "author_id", ARRAY_AGG("books"."title" ) AS "t", STRING_AGG("books"."title", $1 ) AS "s" FROM "books" GROUP BY 1
SELECT "books"."id" AS "id", RANK() OVER (PARTITION BY "books"."author_id" ORDER BY "books"."price" DESC) AS "r" FROM "books"
(SELECT "books"."id" AS "id" FROM "books" WHERE "books"."id" = $1) UNION (SELECT "books"."id" AS "id" FROM "books" WHERE "books"."stock" = $2)
SELECT DISTINCT ON ("books"."author_id") "books"."title" AS "title" FROM "books" ORDER BY "books"."author_id" ASC, "books"."id" DESC
SELECT COALESCE("authors"."email", "authors"."name") AS "e", (COALESCE("authors"."name", $1) || COALESCE($2, $3)) AS "c" FROM "authors"
SELECT "books"."id" AS "id" FROM "books" WHERE "books"."stock" <= $1 FOR UPDATE SKIP LOCKED
SELECT COUNT(*) FROM (SELECT DISTINCT "books"."author_id" AS "author_id" FROM "books") subquery
INSERT INTO "authors" ("name", "email", "born", "active") VALUES ($1, $2, $3, $4) RETURNING "authors"."id"
INSERT INTO "books" ("author_id", "title", "isbn", "price", "stock", "tags", "details", "created_at") VALUES ($1, $2, $3, $4, $5, $6::text[], $7, $8) RETURNING "books"."id"
INSERT INTO "authors" ("name", "email", "born", "active") SELECT * FROM UNNEST(($1)::varchar[], ($2)::varchar[], ($3)::date[], ($4)::boolean[]) RETURNING "authors"."id"
INSERT INTO "books" ("author_id", "title", "isbn", "price", "stock", "tags", "details", "created_at") VALUES ($1, $2, $3, $4, $5, $6::text[], $7, $8), ($9, $10, $11, $12, $13, $14::text[], $15, $16) ON CONFLICT("isbn") DO UPDATE SET "title" = EXCLUDED."title" RETURNING "books"."id"
UPDATE "books" SET "stock" = ("books"."stock" - $1), "title" = $2 WHERE "books"."id" = $3
UPDATE "books" SET "title" = (CASE WHEN ("books"."id" = $1) THEN $2 WHEN ("books"."id" = $3) THEN $4 ELSE NULL END)::text WHERE "books"."id" IN ($5, $6)
INSERT INTO "reviews" ("id", "book_id", "stars", "score", "reading", "address") VALUES ($1, $2, $3, $4, $5, $6)
DELETE FROM "reviews" WHERE "reviews"."id" IN (SELECT U0."id" FROM "reviews" U0 INNER JOIN "books" U1 ON (U0."book_id" = U1."id") INNER JOIN "authors" U2 ON (U1."author_id" = U2."id") WHERE U2."name" = $1)
SELECT "books"."id", "books"."author_id", "books"."title", "books"."isbn", "books"."price", "books"."stock", "books"."tags", "books"."details", "books"."created_at" FROM "books" WHERE "books"."id" = 1 LIMIT 21
SELECT "books"."id" AS "id", "books"."title" AS "title" FROM "books" WHERE "books"."id" IN (1, 2, 3)
SELECT 1 AS "a" FROM "books" WHERE "books"."title" = 'x' LIMIT 1
SELECT CASE WHEN "books"."stock" = 0 THEN 'out' ELSE 'in' END AS "c" FROM "books"
SELECT ("books"."details" -> 'a') AS "details__a" FROM "books" WHERE (("books"."details" -> 'a') = '1'::jsonb AND "books"."details" ? 'a')
SELECT COALESCE("authors"."email", "authors"."name") AS "e", (COALESCE("authors"."name", '') || COALESCE('x', '')) AS "c" FROM "authors"
INSERT INTO "authors" ("name", "email", "born", "active") VALUES ('n', NULL, '2000-01-01'::date, true) RETURNING "authors"."id"
INSERT INTO "books" ("author_id", "title", "isbn", "price", "stock", "tags", "details", "created_at") VALUES (1, 'a', '1', 1, 1, '{}'::text[], NULL, '2026-12-21 05:14:23.044216+00:00'::timestamptz), (1, 'b', '2', 1, 1, '{}'::text[], NULL, '2026-12-21 05:14:23.044262+00:00'::timestamptz) ON CONFLICT("isbn") DO UPDATE SET "title" = EXCLUDED."title" RETURNING "books"."id"
INSERT INTO "reviews" ("id", "book_id", "stars", "score", "reading", "address") VALUES ('6ee60e3e777e4674b83cf1e7712ac49d'::uuid, 1, 3, 1.5, '1 day 0:00:00'::interval, '10.0.0.1'::inet)

-- SQLAlchemy 2.1 on asyncpg
SELECT books.id, books.author_id, books.title, books.isbn, books.price, books.stock, books.tags, books.details, books.created_at FROM books WHERE books.id = $1::BIGINT
SELECT count(*) AS count_1 FROM (SELECT books.id AS books_id, books.author_id AS books_author_id, books.title AS books_title, books.isbn AS books_isbn, books.price AS books_price, books.stock AS books_stock, books.tags AS books_tags, books.details AS books_details, books.created_at AS books_created_at FROM books WHERE books.stock > $1::SMALLINT) AS anon_1
SELECT anon_1.authors_id AS anon_1_authors_id, anon_1.authors_name AS anon_1_authors_name, anon_1.authors_email AS anon_1_authors_email, anon_1.authors_born AS anon_1_authors_born, books_1.id AS books_1_id, books_1.author_id AS books_1_author_id, books_1.title AS books_1_title, books_1.isbn AS books_1_isbn, books_1.price AS books_1_price, books_1.stock AS books_1_stock, books_1.tags AS books_1_tags, books_1.details AS books_1_details, books_1.created_at AS books_1_created_at FROM (SELECT authors.id AS authors_id, authors.name AS authors_name, authors.email AS authors_email, authors.born AS authors_born FROM authors LIMIT $1::INTEGER) AS anon_1 LEFT OUTER JOIN books AS books_1 ON anon_1.authors_id = books_1.author_id
SELECT authors.id AS authors_id, authors.name AS authors_name, authors.email AS authors_email, authors.born AS authors_born FROM authors
SELECT books.author_id, books.id, books.title, books.isbn, books.price, books.stock, books.tags, books.details, books.created_at FROM books WHERE books.author_id IN ($1::INTEGER, $2::INTEGER)
SELECT books.id AS books_id, books.author_id AS books_author_id, books.title AS books_title, books.isbn AS books_isbn, books.price AS books_price, books.stock AS books_stock, books.tags AS books_tags, books.details AS books_details, books.created_at AS books_created_at, anon_1.authors_id AS anon_1_authors_id FROM (SELECT authors.id AS authors_id FROM authors) AS anon_1 JOIN books ON anon_1.authors_id = books.author_id
INSERT INTO books (author_id, title, isbn, details) VALUES ($1::INTEGER, $2::VARCHAR, $3::VARCHAR, $4::JSONB) RETURNING books.id, books.price, books.stock, books.tags, books.created_at
INSERT INTO authors (name, email, born) SELECT p0::VARCHAR, p1::VARCHAR, p2::DATE FROM (VALUES ($1::VARCHAR, $2::VARCHAR, $3::DATE, 0), ($4::VARCHAR, $5::VARCHAR, $6::DATE, 1)) AS imp_sen(p0, p1, p2, sen_counter) ORDER BY sen_counter RETURNING authors.id, authors.id AS id__1
INSERT INTO reviews (id, book_id, stars, mood, written) VALUES ($1::UUID, $2::BIGINT, $3::INTEGER, $4::mood, $5::TIMESTAMP WITHOUT TIME ZONE)
SELECT authors.id, authors.name, authors.email, authors.born FROM authors WHERE authors.id = $1::INTEGER
UPDATE authors SET name=$1::VARCHAR WHERE authors.id = $2::INTEGER
SELECT books.id, authors.name FROM books JOIN authors ON authors.id = books.author_id WHERE authors.name LIKE $1::VARCHAR AND (books.title LIKE '%' || $2::VARCHAR || '%') ORDER BY books.id DESC NULLS LAST LIMIT $3::INTEGER OFFSET $4::INTEGER
WITH c AS (SELECT books.author_id AS author_id, count(*) AS n FROM books GROUP BY books.author_id) SELECT authors.name, c.n FROM authors JOIN c ON c.author_id = authors.id
WITH RECURSIVE r(n) AS (SELECT $1::INTEGER AS n UNION ALL SELECT r.n + $2::INTEGER AS anon_1 FROM r WHERE r.n < $3::INTEGER) SELECT r.n FROM r
SELECT authors.id, anon_1.title FROM authors JOIN LATERAL (SELECT books.title AS title FROM books WHERE books.author_id = authors.id LIMIT $1::INTEGER) AS anon_1 ON true
SELECT coalesce(sum(books.price), $1::INTEGER) AS coalesce_1, min(books.title) AS min_1, count(*) FILTER (WHERE books.stock > $2::SMALLINT) AS anon_1, avg(books.stock) AS avg_1 FROM books
SELECT books.details[$1::TEXT] AS anon_1, books.details ->> $2::TEXT AS anon_2, books.details #> $3 AS anon_3, books.tags[$4::INTEGER] AS anon_4 FROM books WHERE books.details @> $5::JSONB AND books.title = ANY (books.tags)
SELECT authors.id FROM authors WHERE EXISTS (SELECT 1 FROM books WHERE authors.id = books.author_id AND books.price BETWEEN $1::INTEGER AND $2::INTEGER)
SELECT EXISTS (SELECT * FROM authors WHERE authors.id = $1::INTEGER) AS anon_1
SELECT books.id FROM books WHERE (books.id, books.stock) IN (($1, $2), ($3, $4))
SELECT CASE WHEN (books.stock > $1::SMALLINT) THEN $2::VARCHAR ELSE $3::VARCHAR END AS anon_1, CAST(books.price AS INTEGER) AS price, books.title || $4::VARCHAR AS anon_2, books.price / CAST($5::INTEGER AS NUMERIC) AS anon_3, EXTRACT(year FROM books.created_at) AS anon_4 FROM books
SELECT row_number() OVER (ORDER BY books.id) AS anon_1, lag(books.price) OVER (ORDER BY books.id) AS anon_2, sum(books.stock) OVER (ORDER BY books.id ROWS BETWEEN $1::INTEGER PRECEDING AND CURRENT ROW) AS anon_3 FROM books
SELECT books.title FROM books UNION ALL SELECT authors.name FROM authors LIMIT $1::INTEGER
SELECT reviews.id, reviews.book_id, reviews.stars, reviews.mood, reviews.written FROM reviews WHERE reviews.mood IN ($2::mood, $3::mood) AND reviews.written < now() - $1::INTERVAL FOR UPDATE OF reviews
INSERT INTO books (author_id, title, isbn) VALUES ($1::INTEGER, $2::VARCHAR, $3::VARCHAR) ON CONFLICT (isbn) DO UPDATE SET title = excluded.title, stock = (books.stock + $4::SMALLINT) RETURNING books.id, books.price
UPDATE books SET price=(books.price * $1::NUMERIC(10, 2)) FROM authors WHERE books.author_id = authors.id AND authors.name = $2::VARCHAR RETURNING books.id
DELETE FROM reviews WHERE reviews.stars < $1::INTEGER RETURNING reviews.id, reviews.mood
INSERT INTO authors (name) SELECT books.title FROM books WHERE books.id = $1::BIGINT

-- Knex 3.3 on node-postgres
select * from "books" where "id" = $1 limit $2
select "id", "name" as "n" from "authors" where "name" in ($1, $2) order by "n" asc limit $3 offset $4
select * from "authors" where "name" = $1 or "born" is null and not "active" = $2
select "b".*, "a"."name" from "books" as "b" left join "authors" as "a" on "a"."id" = "b"."author_id" where "b"."title" ilike $1
select count(*) as "n", sum("stock"), avg("price"), min("weight"), max("isbn") from "books"
select count(distinct "author_id") from "books" where "created_at" between $1 and $2
select "author_id" from "books" group by "author_id" having sum(price) > $1
insert into "books" ("author_id", "cover", "details", "price", "tags", "title", "weight") values ($1, $2, $3, $4, $5, $6, $7) returning *
insert into "authors" ("born", "name") values ($1, $2), (DEFAULT, $3) returning "id", "email"
insert into "books" ("author_id", "isbn", "title") values ($1, $2, $3) on conflict ("isbn") do update set "title" = excluded."title" returning "id"
insert into "books" ("author_id", "isbn", "title") values ($1, $2, $3) on conflict do nothing
update "books" set "stock" = "stock" + $1 where "id" = $2
update "reviews" set "mood" = $1, "written" = CURRENT_TIMESTAMP, "reading" = $2, "address" = $3 where "stars" < $4 returning "id", "mood"
delete from "reviews" where "book_id" in (select "id" from "books" where "isbn" = $1)
with "cheap" as (select * from "books" where "price" < $1) select "id", "title" from "cheap"
select * from "authors" where exists (select * from "books" where books.author_id = authors.id and stock > $1)
select "title" from "books" union select "name" from "authors" where "id" = $1
select jsonb_path_query("details", $1) as "a" from "books" where "details" @> $2
select "id" from "books" where id = any($1) for update skip locked
select "orderNo", "user", "opensAt" from "Order" where "line" = $1
select * from "shelf" where "reviews" > $1
select * from "audit"."events" where "at" > $1
select distinct "title", "title" from "books" inner join "reviews" on "books"."id" = "reviews"."book_id" and "stars" > $1
select row_number() over (partition by "author_id" order by "price") as "n", "id" from "books"

-- GORM 1.31 on pgx
SELECT * FROM "books" WHERE "books"."id" = $1 ORDER BY "books"."id" LIMIT $2
SELECT * FROM "authors" ORDER BY "authors"."id" DESC LIMIT $1
SELECT * FROM "books" WHERE title LIKE $1 AND price >= $2 ORDER BY price desc LIMIT $3 OFFSET $4
SELECT * FROM "books" WHERE "books"."id" IN ($1,$2)
SELECT * FROM "authors" WHERE ("authors"."name" = $1 AND "authors"."active" = $2) OR born < $3
SELECT * FROM "authors" WHERE "authors"."name" NOT IN ($1,$2)
SELECT * FROM "authors"
SELECT * FROM "books" WHERE "books"."author_id" IN ($1,$2)
SELECT "books"."id","books"."author_id","books"."title","books"."isbn","books"."price","books"."stock","books"."cover","books"."created_at","Author"."id" AS "Author__id","Author"."name" AS "Author__name","Author"."born" AS "Author__born","Author"."active" AS "Author__active" FROM "books" LEFT JOIN "authors" "Author" ON "books"."author_id" = "Author"."id" WHERE stock > $1
SELECT count(*) FROM "books" WHERE isbn = $1
SELECT COUNT(DISTINCT("title")) FROM "books"
SELECT "title" FROM "books"
SELECT author_id, sum(price) as total FROM "books" GROUP BY "author_id" HAVING count(*) > $1
SELECT * FROM "books" WHERE price > (SELECT AVG(price) FROM "books")
SELECT * FROM "books" LIMIT $1 FOR UPDATE
INSERT INTO "books" ("author_id","title","isbn","price","stock","cover","created_at") VALUES ($1,$2,$3,$4,$5,$6,$7) RETURNING "id"
INSERT INTO "authors" ("name","born","active") VALUES ($1,$2,$3),($4,$5,$6) RETURNING "id"
UPDATE "books" SET "author_id"=$1,"title"=$2,"isbn"=$3,"price"=$4,"stock"=$5,"cover"=$6,"created_at"=$7 WHERE "id" = $8
UPDATE "books" SET "stock"=stock + $1 WHERE "id" = $2
UPDATE "books" SET "price"=$1,"title"=$2 WHERE id = $3 RETURNING *
INSERT INTO "books" ("author_id","title","isbn","price","stock","cover","created_at","id") VALUES ($1,$2,$3,$4,$5,$6,$7,$8) ON CONFLICT ("id") DO UPDATE SET "author_id"="excluded"."author_id","title"="excluded"."title","isbn"="excluded"."isbn","price"="excluded"."price","stock"="excluded"."stock","cover"="excluded"."cover" RETURNING "id"
DELETE FROM "books" WHERE "books"."id" = $1
SELECT * FROM "books" WHERE (id, title) IN (($1,$2),($3,$4))

-- Hibernate 7.4 through Spring Data JPA
select b1_0.id,a1_0.id,a1_0.active,a1_0.born,a1_0.name,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 left join authors a1_0 on a1_0.id=b1_0.author_id where b1_0.id=$1
select b1_0.id,b1_0.author_id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 order by b1_0.title offset $1 rows fetch first $2 rows only
select a1_0.id,a1_0.active,a1_0.born,a1_0.name from authors a1_0 where a1_0.id=$1
select count(b1_0.id) from books b1_0
select b1_0.id,b1_0.author_id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 where b1_0.id in ($1,$2)
select count(*) from books b1_0 where b1_0.id=$1
select b1_0.id,b1_0.author_id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 where upper(b1_0.title) like upper($1) escape '\'
select b1_0.id,b1_0.author_id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 where b1_0.price between $1 and $2 order by b1_0.price desc fetch first $3 rows only
select b1_0.id,b1_0.author_id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 left join authors a1_0 on a1_0.id=b1_0.author_id where a1_0.name=$1 offset $2 rows fetch first $3 rows only
select count(b1_0.id) from books b1_0 left join authors a1_0 on a1_0.id=b1_0.author_id where a1_0.name=$1
select b1_0.id from books b1_0 where b1_0.isbn=$1 fetch first $2 rows only
select count(b1_0.id) from books b1_0 where b1_0.created_at>$1 and b1_0.weight is not null
select distinct b1_0.id,b1_0.author_id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight from books b1_0 left join authors a1_0 on a1_0.id=b1_0.author_id where a1_0.active=true and b1_0.stock in ($1,$2)
insert into books (author_id,created_at,isbn,price,stock,title,weight) values ($1,$2,$3,$4,$5,$6,$7) RETURNING *
update books set author_id=$1,created_at=$2,isbn=$3,price=$4,stock=$5,title=$6,weight=$7 where id=$8
delete from books where id=$1
select a1_0.id,a1_0.active,b1_0.author_id,b1_0.id,b1_0.created_at,b1_0.isbn,b1_0.price,b1_0.stock,b1_0.title,b1_0.weight,a1_0.born,a1_0.name from authors a1_0 left join books b1_0 on a1_0.id=b1_0.author_id where a1_0.id=$1
select a1_0.name,count(b1_0.id),sum(b1_0.price),avg(b1_0.stock),max(b1_0.created_at) from authors a1_0 join books b1_0 on a1_0.id=b1_0.author_id group by a1_0.name having count(b1_0.id)>$1
select a1_0.id,(select count(*) from books b1_0 where a1_0.id=b1_0.author_id) from authors a1_0 where exists(select 1 from books b2_0 where a1_0.id=b2_0.author_id) and a1_0.id<>$1
select upper(b1_0.title),character_length(b1_0.title),(b1_0.title||'x'),coalesce(b1_0.isbn,'none'),extract(year from b1_0.created_at),substr(b1_0.title,1,2),trim(BOTH from b1_0.title),position('a' in b1_0.title) from books b1_0 where b1_0.id>$1
select case when b1_0.stock>$1 then 1 else 0 end,(b1_0.price*b1_0.stock),cast(b1_0.id as varchar) from books b1_0
update books set stock=(b1_0.stock+1) from books b1_0 join authors a1_0 on a1_0.id=b1_0.author_id where a1_0.name=$1 and books.ctid=b1_0.ctid
delete from books b1_0 where b1_0.price>$1
select a1_0.id,a1_0.active,a1_0.born,a1_0.name from authors a1_0 where a1_0.id=$1 for no key update of a1_0
insert into authors (active,born,name,id) values ($1,$2,$3,$4) on conflict (id) do update set active=excluded.active,born=excluded.born,name=excluded.name
