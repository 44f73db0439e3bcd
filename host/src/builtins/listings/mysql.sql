-- The columns of MySQL's catalog that stuntdb can fill from a schema.
create table information_schema.schemata (catalog_name varchar(64), schema_name varchar(64));
create table information_schema.tables (table_catalog varchar(64), table_schema varchar(64), table_name varchar(64), table_type varchar(64));
create table information_schema.columns (
    table_catalog varchar(64), table_schema varchar(64), table_name varchar(64), column_name varchar(64),
    ordinal_position int unsigned, column_default text, is_nullable varchar(3), data_type text,
    character_maximum_length bigint, numeric_precision bigint unsigned, numeric_scale bigint unsigned,
    datetime_precision int unsigned, column_type text, column_key varchar(3), extra varchar(256)
);
create table information_schema.table_constraints (
    constraint_catalog varchar(64), constraint_schema varchar(64), constraint_name varchar(64),
    table_schema varchar(64), table_name varchar(64), constraint_type varchar(11)
);
create table information_schema.key_column_usage (
    constraint_catalog varchar(64), constraint_schema varchar(64), constraint_name varchar(64),
    table_catalog varchar(64), table_schema varchar(64), table_name varchar(64), column_name varchar(64),
    ordinal_position int unsigned, referenced_table_schema varchar(64), referenced_table_name varchar(64),
    referenced_column_name varchar(64)
);
create table information_schema.referential_constraints (
    constraint_catalog varchar(64), constraint_schema varchar(64), constraint_name varchar(64),
    unique_constraint_schema varchar(64), unique_constraint_name varchar(64), update_rule varchar(11),
    delete_rule varchar(11), table_name varchar(64), referenced_table_name varchar(64)
);
create table information_schema.routines (
    specific_name varchar(64), routine_catalog varchar(64), routine_schema varchar(64), routine_name varchar(64), routine_type varchar(9)
);
create table information_schema.parameters (
    specific_catalog varchar(64), specific_schema varchar(64), specific_name varchar(64), ordinal_position bigint unsigned,
    parameter_mode varchar(5), parameter_name varchar(64), data_type text, character_maximum_length bigint,
    numeric_precision int unsigned, numeric_scale bigint, dtd_identifier text, routine_type varchar(9)
);

-- These two are not MySQL's. They hold what DESCRIBE shows, and what Connector/J computes for `prepareCall`.
create table stuntdb.described (
    table_name varchar(64), ordinal_position int, column_name varchar(64), column_type text,
    is_nullable varchar(3), column_key varchar(3), shown_default text, extra varchar(256)
);
create table stuntdb.jdbc_parameters (
    specific_schema varchar(64), specific_name varchar(64), routine_type varchar(9), parameter_name varchar(64),
    ordinal_position int, `column_name` varchar(64), column_type int, data_type int, type_name text,
    digits bigint, length bigint, scale bigint, radix int, nullable int, is_nullable varchar(3), nothing varchar(64)
);
