-- The columns of PostgreSQL's catalog that stuntdb can fill from a schema.
create table information_schema.schemata (catalog_name name, schema_name name);
create table information_schema.tables (table_catalog name, table_schema name, table_name name, table_type varchar);
create table information_schema.columns (
    table_catalog name, table_schema name, table_name name, column_name name, ordinal_position int,
    column_default varchar, is_nullable varchar(3), data_type varchar, character_maximum_length int,
    numeric_precision int, numeric_scale int, datetime_precision int, udt_schema name, udt_name name,
    is_identity varchar(3), identity_generation varchar, is_generated varchar
);
create table information_schema.table_constraints (
    constraint_catalog name, constraint_schema name, constraint_name name,
    table_catalog name, table_schema name, table_name name, constraint_type varchar
);
create table information_schema.key_column_usage (
    constraint_catalog name, constraint_schema name, constraint_name name,
    table_catalog name, table_schema name, table_name name, column_name name, ordinal_position int
);
create table information_schema.constraint_column_usage (
    table_catalog name, table_schema name, table_name name, column_name name,
    constraint_catalog name, constraint_schema name, constraint_name name
);
create table information_schema.referential_constraints (
    constraint_catalog name, constraint_schema name, constraint_name name,
    unique_constraint_schema name, unique_constraint_name name, update_rule varchar, delete_rule varchar
);
create table information_schema.routines (routine_catalog name, routine_schema name, routine_name name, routine_type varchar);
create table pg_catalog.pg_tables (schemaname name, tablename name);
create table pg_catalog.pg_namespace (oid oid, nspname name);
create table pg_catalog.pg_database (datname name, datistemplate bool, datallowconn bool);
create table pg_catalog.pg_settings (name text, setting text);
create table pg_catalog.pg_enum (enumtypid oid, enumsortorder real, enumlabel name);
create table pg_catalog.pg_type (
    oid oid, typname name, typnamespace oid, typlen int2, typtype "char", typcategory "char", typdelim "char",
    typrelid oid, typelem oid, typarray oid, typnotnull bool, typbasetype oid
);
