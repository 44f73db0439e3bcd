use crate::sql::{Schema, ScriptPart};

fn parts(text: &str) -> [ScriptPart; 1] {
    [ScriptPart { text: text.to_owned(), ..ScriptPart::default() }]
}

/// Key columns are starred, and `!` is NOT NULL.
#[track_caller]
fn table(ddl: &str, name: &str) -> String {
    let schema = Schema::parse(ddl).unwrap();
    let table = schema.table(name).unwrap();
    let columns = table.columns.iter().enumerate().map(|(index, column)| {
        let key = if table.key.contains(&index) { "*" } else { "" };
        format!(
            "{key}{} {}{}",
            column.name,
            column.sql_type,
            if column.nullable { "" } else { "!" }
        )
    });
    columns.collect::<Vec<_>>().join(", ")
}

#[test]
fn keys_and_not_null_come_from_columns_constraints_and_alter_table() {
    let ddl = "create table a (id serial primary key, key text check (key is not null), n int not null);
        create table if not exists a (other int);
        create table b (x int, y int generated always as identity, constraint k primary key (y, x));
        CREATE TABLE public.c (id bigint, value character varying(5) DEFAULT 'a'::character varying);
        ALTER TABLE ONLY public.c ADD CONSTRAINT c_pkey PRIMARY KEY (id);
        ALTER TABLE public.c_id_seq OWNER TO someone;";
    assert_eq!(table(ddl, "a"), "*id int4!, key text, n int4!");
    assert_eq!(table(ddl, "public.c"), "*id int8!, value varchar(5)");
    assert_eq!(Schema::parse(ddl).unwrap().table("b").unwrap().key, [1, 0]);
}

#[test]
fn migrations_are_applied_in_order() {
    let ddl =
        "create table old (gone int, id int primary key, a int); create table dropped (a int);
        alter table old drop column gone, alter a type bigint using a::bigint, alter a set not null;
        alter table old rename a to b; alter table old rename to new; drop table dropped cascade;
        alter table new add column if not exists c text, drop column if exists nothing;";
    assert_eq!(table(ddl, "new"), "*id int4!, b int8!, c text");
    assert_eq!(Schema::parse(ddl).unwrap().tables().len(), 1);
    let mysql = "create table t (id int auto_increment, a int, key by_a (a), primary key (id));
        alter table t add b tinyint(1) after id, change a c float first, drop key by_a;";
    assert_eq!(table(mysql, "T"), "c float4, *id int4!, b tinyint(1)");
}

#[test]
fn enums_have_their_last_labels_and_domains_their_base_type() {
    let ddl =
        "create type m as enum ('a', 'c'); create domain public.year as int check (value > 0);
        create table t (m public.m[], y year, e citext);
        alter type m add value 'b' before 'c'; alter type m rename value 'a' to 'A';";
    assert_eq!(table(ddl, "t"), "m m[], y int4, e citext");
    let schema = Schema::parse(ddl).unwrap();
    assert_eq!(schema.types().iter().map(|named| &named.name).collect::<Vec<_>>(), ["m", "citext"]);
    assert_eq!(schema.types()[0].labels.as_deref().unwrap(), ["A", "b", "c"]);
    assert_eq!(
        schema.table("t").unwrap().columns[0].sql_type,
        schema.resolve(&"m[]".parse().unwrap())
    );
}

#[test]
fn data_bodies_and_client_commands_are_passed_over() {
    let postgres = "\u{feff}\\restrict abc\r\nCOPY t (a) FROM stdin;\r\nit's (; `x`\r\n\\.\r\n
        do $x$ begin create table no (a int); end $x$; select E'\\';'; create table t (a float)";
    assert_eq!(table(postgres, "t"), "a float8");
    let mysql = "# a note\nINSERT INTO `t` VALUES ('\\';(');\nDELIMITER $$\n
        create procedure p() begin declare a int; drop table t; end$$\nDELIMITER ;\ncreate table t (a float)";
    assert_eq!(table(mysql, "t"), "a float4");
}

#[test]
fn a_named_scenario_overrides_the_tables_of_the_root() {
    let root = Schema::parse(
        "create type m as enum ('a'); create table t (a int); create table u (a int)",
    );
    let (schema, _) = root.unwrap().followed_by(&[&parts("create table t (b m)")]).unwrap();
    assert_eq!(schema.table("t").unwrap().columns[0].sql_type.typlen(), 4);
    assert_eq!(schema.table("u").unwrap().columns[0].name, "a");
}

#[test]
fn mistakes_are_reported_with_their_line() {
    for (ddl, line, cause) in [
        ("select 1;\ncreat table t (a int)", 2, "found `creat`"),
        ("create tabel t (a int)", 1, "found `tabel`"),
        ("create table t (\n a int primary key\n b text\n)", 3, "expected a comma"),
        ("create table t (\n a int,\n)", 2, "after the last comma"),
        ("create table t (a int)\ncreate table u (a int)", 2, "expected a semicolon"),
        ("\ncreate table t (a int;\ncreate table u (a int);", 2, "bracket is never closed"),
        ("create table t (\n a text default 'x\n)", 2, "quote is never closed"),
        ("create table t (a int,\n a int)", 2, "defined twice"),
        ("create table t (a int,\n b)", 2, "expected a type"),
        ("create table t (a int,\n primary key (b))", 2, "has no column \"b\""),
        ("create table t (a varchar(0))", 1, "invalid type modifier"),
        ("create type m as enum (a)", 1, "single quotes"),
    ] {
        let (found, message) = Schema::parse(ddl).unwrap_err();
        assert!(found == line && message.contains(cause), "{ddl}: {found}: {message}");
    }
}

#[test]
fn the_column_options_of_mysql_8_are_read() {
    let ddl = "CREATE TABLE `t` (`id` binary(16) NOT NULL DEFAULT (uuid_to_bin(uuid())),
        `a` varchar(5) CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci DEFAULT _utf8mb4'x',
        `b` int GENERATED ALWAYS AS ((`c` + 1)) VIRTUAL NOT NULL, `c` bit(1) DEFAULT b'0',
        `d` json /*!80023 INVISIBLE */, PRIMARY KEY (`id`) USING BTREE, KEY `k` (((`b` * 2))),
        CONSTRAINT `positive` CHECK ((`b` > 0)) /*!80016 NOT ENFORCED */
        ) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!50100 PARTITION BY KEY (`id`) PARTITIONS 2 */;";
    assert_eq!(table(ddl, "t"), "*id binary(16)!, a varchar(5), b int4!, c bitfield(1), d json");
}
