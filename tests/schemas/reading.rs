//! What the reader makes of a script, judged by PostgreSQL where it can be.

use super::{check_path, warnings};
use crate::support::oracle::Postgres;
use crate::support::{Scenario, Served, assert_contains, connect};

/// The names and types of the columns of each table, or None for one that cannot be described.
async fn columns(url: &str, tables: &str) -> Vec<Option<String>> {
    let (client, mut all) = (connect(url).await, Vec::new());
    for table in tables.split(' ') {
        all.push(client.prepare(&format!("select * from {table}")).await.ok().map(|prepared| {
            let columns =
                prepared.columns().iter().map(|it| format!("{} {}", it.name(), it.type_().name()));
            Vec::from_iter(columns).join(", ")
        }));
    }
    all
}

async fn own_columns(schema: &str, tables: &str) -> Vec<Option<String>> {
    let scenario = Scenario::of(&[("schema.sql", schema)]);
    assert_eq!(check_path(scenario.path()).1, "0 routes, 0 problems\n");
    columns(&Served::start(scenario.path(), &["--quiet"]).url("shop"), tables).await
}

async fn assert_reads_as_postgresql(schema: &str, tables: &str) {
    let real = columns(&Postgres::shared().database(schema), tables).await;
    assert!(real[0].is_some());
    assert_eq!(own_columns(schema, tables).await, real);
}

#[tokio::test]
async fn do_blocks_are_read_as_postgresql_runs_them() {
    let schema = "create table t (id int, old text, constraint positive check (id > 0));
        do $$ begin alter table t add column plain int; create table u (a int); end $$;
        do $$ begin alter table t add plain text; exception when duplicate_column then null; end $$;
        do language plpgsql $body$ <<main>> declare n int := 0; begin
          if not exists (select 1 from pg_type where typname = 'mood') then
            create type mood as enum ('sad');
            alter table t add feeling mood;
          end if;
          if exists (select from information_schema.columns c
                     where c.table_schema = 'public' and table_name = 't' and column_name = 'old') then
            alter table t rename old to new;
          else
            alter table t add never int;
          end if;
          if not exists (select 1 from pg_constraint where conname = 'positive') then
            drop table t;
          elsif exists (select 1 from pg_tables where tablename = 'u') then
            execute 'alter table u add b date';
          else
            drop table u;
          end if;
          if current_user = 'nobody' then raise notice 'create table x'; end if;
          if exists (select 1 from pg_class where relname = 'u') then return; end if;
          create table unreached (a int);
        end $body$;";
    assert_reads_as_postgresql(schema, "t u unreached").await;
}

#[tokio::test]
async fn partitions_follow_their_parent_under_any_name() {
    let schema = "create table p (id int) partition by list (id);
        create table a partition of p for values in (1);
        create table b (id int); alter table p attach partition b for values in (2);
        create table c partition of p for values in (3); alter table p detach partition c;
        create table d partition of p for values in (4); drop table d; create table d (z int);
        alter table a rename to first; create table a (own text);
        alter table p rename to parent; create table p (own text);
        alter table parent add x date; alter table p add y int;
        create table q (id int) partition by list (id);
        create table gone partition of q default; drop table q;
        create type e as enum ('a'); alter table d add w e; drop type e cascade;
        create schema s; create table s.t (a int); drop schema s cascade;";
    assert_reads_as_postgresql(schema, "parent first a b c d p gone s.t").await;
}

#[tokio::test]
async fn views_over_the_schemas_aggregates_have_their_types() {
    let schema = "create table t (id uuid, n int, name text, day date);
        create function glue(text, text) returns text language sql as 'select concat($1, $2)';
        create function size(text) returns bigint language sql as 'select 1::int8';
        create function keep(anyelement, anyelement) returns anyelement language sql as 'select $1';
        create function later(uuid, uuid) returns uuid language sql as 'select $2';
        create aggregate glued(text) (sfunc = glue, stype = text);
        create aggregate sized(text) (sfunc = glue, stype = text, finalfunc = size);
        create aggregate counted(text) (sfunc = glue, stype = text, finalfunc = length);
        create aggregate old_style (basetype = text, sfunc = glue, stype = text);
        create aggregate public.first(anyelement) (sfunc = keep, stype = anyelement);
        create aggregate max(uuid) (sfunc = later, stype = uuid);
        create view v as select glued(distinct name) a, sized(name order by n) b, counted(name) c,
          old_style(name) d, first(day) e, max(id) f, max(n) g from t;";
    assert_reads_as_postgresql(schema, "v").await;
}

#[tokio::test]
async fn mysqls_views_get_their_types_from_later_views_and_its_rename_needs_no_to() {
    let placeholders =
        ["a", "b", "c"].map(|it| format!("/*!50001 CREATE VIEW `{it}` AS SELECT 1 AS `day` */;\n"));
    let schema = placeholders.concat()
        + "create table old (day date); alter table old rename older;
        alter table older add n int, rename as t;
        drop view a; create view a as select c.day from b, c;
        drop view b; create view b as select day from t;
        alter view c as select day from b;
        create view early as select * from late; create view late as select n from t;
        alter table t modify n bigint;
        create table `Again` (a int); drop table again; create table `Again` (b int);";
    let expected =
        ["day date", "day date", "n int8", "day date, n int8"].map(|it| Some(it.to_owned()));
    assert_eq!(own_columns(&schema, "a c early t").await, expected);
}

#[test]
fn what_is_passed_over_is_named_and_no_client_is_told_that_its_column_is_missing() {
    for (rest, warning) in [
        (
            "do $$ begin\nif random() > 0 then alter table t add x int; end if; end $$",
            "3: DDL here",
        ),
        (
            "do $$ declare c text; begin for c in select chr(120) loop\nexecute format('alter table %I add %I int', 't', c); end loop; end $$",
            "3: DDL here",
        ),
        ("do $$ plpy.execute('alter table t add x int') $$ language plpython3u", "2: DDL here"),
        (
            "create function f(c text) returns void as $$ begin execute 'alter table t add ' || c; end $$ language plpgsql;\nselect f('x')",
            "3: DDL here",
        ),
        ("select AddGeometryColumn('t', 'x', 4326, 'POINT', 2)", "2: DDL here"),
        ("select 'alter table t add x int' \\gexec\n", "2: the command \\gexec"),
        (
            "set @s = 'alter table `t` add x int'; prepare s from @s; execute s; # MySQL",
            "2: DDL here",
        ),
        ("create procedure `p`() begin alter table t add x int; end;\ncall p()", "3: DDL here"),
        ("alter table t append x int", "2: ALTER TABLE … APPEND"),
        ("\\i missing.sql", "2: missing.sql is not included"),
        (
            "alter table t add x int; set search_path = s;\ncreate table t (y int)",
            "3: the table t is created again",
        ),
        ("create view v as select id from t\nalter table t add x int", "2: a semicolon"),
        ("insert into t values (1)\nalter table t add x int", "2: a semicolon"),
        ("grant create on schema public to a\nalter table t add x int", "2: a semicolon"),
        ("create index on t (id) -- a note\nalter table t add x int", "2: a semicolon"),
        (
            "alter table t add y int\ndrop view if exists v\nalter table t add x int",
            "3: a semicolon",
        ),
        ("alter table t add\nx integr", "3: the type \"integr\""),
        ("create table u (like nothing);\nalter table t add x int", "2: u is left out"),
        ("alter table u add y int;\nalter table t add x int", "2: there is no table u"),
        ("select 1 as a into u;\nalter table t add x int", "2: the tables that this makes"),
        ("alter table t add x int;\n-- Down\nselect 1", "3: this comment seems to head a rollback"),
    ] {
        let schema = format!("create table t (id int);\n{rest}");
        let stub = "{sql: select x from t, rows: []}";
        assert_contains(
            &warnings(&[("schema.sql", &schema), ("a.yaml", stub)]),
            &[&format!("warning: schema.sql:{warning}")],
        );
    }
}

#[test]
fn words_that_only_look_like_a_new_statement_get_no_warning() {
    let schema = r#"create extension citext; create extension postgis;
        create table t (id int, type int, view int, domain int, "create" int, e citext, g geometry);
        alter table if exists only public.t drop type;
        alter table t alter view set not null, -- a note
          drop domain;
        grant create, usage on schema public to a with grant option;
        alter default privileges revoke create on schemas from a;
        alter publication p drop table t;
        create rule r as on delete to t do instead insert into t (id) values (1);
        with n as (select 1) insert into t (id) select * from n;
        create view v as select t."create", 1 as drop from t;
        do $$ begin if not exists (select from pg_roles where rolname = 'a') then create role a; end if; end $$;"#;
    assert_eq!(warnings(&[("schema.sql", schema)]), "0 routes, 0 problems\n");
}

#[test]
fn a_table_keeps_a_thousand_constraints_and_no_more() {
    for (count, is_written) in [(1000, true), (1001, false)] {
        let checks = Vec::from_iter((0..count).map(|n| format!("constraint c{n} check (a > 0)")));
        let schema = format!("create table t (a int, {})", checks.join(", "));
        let scenario = Scenario::of(&[("schema.sql", &schema), super::TABLES]);
        let server = stuntdb::Server::start(scenario.path()).unwrap();
        let written = server.database("shop").unwrap().execute("insert into t values (1)", &[]);
        assert_eq!(written.is_ok(), is_written);
    }
}

#[test]
fn tables_say_that_they_lack_the_rows_of_a_do_block() {
    let schema = "create table t (a int);\ndo $$ begin update t set a = 2; end $$;
        insert into t values (1);\ndo $$ begin update t set a = 2; end $$;";
    let said = warnings(&[("schema.sql", schema), super::TABLES]);
    assert!(said.starts_with("warning: schema.sql:4: tables do not run this DO block"), "{said}");
}

#[test]
fn a_later_definition_shows_that_a_schema_is_mysqls_and_doubt_is_named() {
    let said = |more: &str| {
        let schema = format!("create table t (id int primary key, at timestamp);\n{more}");
        let scenario = crate::support::Scenario::of(&[("schema.sql", &schema), super::TABLES]);
        let mut run = crate::support::stuntdb();
        let output = run.arg("run").arg(scenario.path()).args(["--mysql", "--", "true"]).output();
        String::from_utf8(output.unwrap().stderr).unwrap()
    };
    for mysql in
        ["alter table t add b int unsigned;", "alter table t modify column id bigint;", "# MySQL"]
    {
        assert_eq!(said(mysql), "stuntdb: verification passed, 0 databases used\n", "{mysql}");
    }
    for either in ["", "alter table t add unsigned int;"] {
        assert!(said(either).contains("begin it with the line `# MySQL`"), "{either}");
    }
}
