-- What drivers send for themselves, one statement a paragraph. Each must give the same columns and
-- rows as on PostgreSQL. Those that the driver tests send are not repeated here.

select 1

SELECT 1 AS one

select 'x'

SELECT 1+1 AS result

show TimeZone

show datestyle

show time zone

show transaction isolation level

show transaction_read_only

show no_such_setting

select pg_catalog.pg_is_in_recovery()

select current_schema, current_schema() as "Schema", current_schemas(true), current_schemas(false)

select * from current_schema()

select 1, current_setting('max_index_keys')::int as keys, cast(current_setting('row_security') as bool)

select current_setting('no.such'), 1

select current_setting('no.such', true), pg_client_encoding(), getdatabaseencoding()

select current_setting('dialect')

select set_config('app.tenant', '7', false) tenant, current_setting('app.tenant')::bigint

select set_config('Work_Mem', '2048', false), set_config('search_path', 'public', false)

select set_config('jit', 'perhaps', false)

select pg_advisory_unlock_all(), pg_notify('channel', 'payload')

select pg_notify('', 'payload')

select to_regtype('int[]')::text, to_regtype('public.mood')::text, to_regtype('hstore')::text

select 'varchar(10)'::regtype::oid

select 'timestamp with time zone'::text::regtype::oid

select 'no_such_type'::regtype::oid

SELECT setting FROM pg_catalog.pg_settings WHERE name='max_index_keys'

select name, setting from pg_settings where name in ('max_identifier_length', 'row_security')

SELECT t.typlen FROM pg_catalog.pg_type t, pg_catalog.pg_namespace n
WHERE t.typnamespace=n.oid AND t.typname='name' AND n.nspname='pg_catalog'

select string_agg(word, ',') from pg_catalog.pg_get_keywords() where word <> ALL ('{a,all}'::text[])

SELECT oid, typarray FROM pg_type WHERE typname = 'citext'

SELECT t.oid, typarray FROM pg_type t WHERE t.typname = 'jsonb'

select typname, typtype, typcategory, typlen, typdelim from pg_type where typname in ('mood', '_mood')

SELECT typname, typtype, typcategory, typrelid, typelem, typbasetype
FROM pg_catalog.pg_type WHERE oid = 1007

SELECT oid::regtype::text, typtype, typcategory FROM pg_catalog.pg_type WHERE oid = 1185

SELECT oid, typarray FROM pg_catalog.pg_type WHERE oid = 'uuid'::regtype::oid

SELECT typname FROM pg_type t WHERE t.oid = 'hstore'::regtype

SELECT enumlabel FROM pg_catalog.pg_enum WHERE enumtypid = 'mood'::regtype ORDER BY enumsortorder

SELECT t.oid, t.typelem AS elemtype, t.typtype AS kind FROM pg_catalog.pg_type AS t
INNER JOIN pg_catalog.pg_namespace ns ON (ns.oid = t.typnamespace)
WHERE t.typname = 'json' AND ns.nspname = 'public'

SELECT t.typname, t.typtype, t.typelem, r.rngsubtype, t.typbasetype, n.nspname, t.typrelid
FROM pg_catalog.pg_type t
LEFT OUTER JOIN pg_catalog.pg_range r ON r.rngtypid = t.oid
INNER JOIN pg_catalog.pg_namespace n ON t.typnamespace = n.oid
WHERE t.oid = 3910

select t.oid::int, t.typarray::int as array, t.typdelim as delimiter, t.typname as name,
n.nspname as schema, pg_catalog.pg_type_is_visible(t.oid) as visible from pg_catalog.pg_type t
join pg_catalog.pg_namespace n on n.oid = t.typnamespace where t.typname in ('box', 'geometry')

SELECT t.typarray, arr.typname FROM pg_catalog.pg_type t
JOIN pg_catalog.pg_namespace n ON t.typnamespace = n.oid
JOIN pg_catalog.pg_type arr ON arr.oid = t.typarray WHERE t.typname = 'inet'
AND (n.nspname = null OR true AND n.nspname = ANY (current_schemas(true))) ORDER BY t.oid DESC LIMIT 1

SELECT t.oid, t.typname FROM pg_catalog.pg_type t
JOIN pg_catalog.pg_namespace n ON t.typnamespace = n.oid WHERE t.typname = 'inet'
AND (n.nspname = 'pg_catalog' OR false AND n.nspname = ANY (current_schemas(true)))
ORDER BY t.oid DESC LIMIT 1
