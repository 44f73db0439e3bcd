//! The catalog queries of drivers, as [templates](super::template).

use CatalogSource::{
    Arrays, BaseAndEnums, Derived, Elements, InOrder, Keywords, Labels, Nothing, OwnArrays,
    Scalars, Types, WithParts,
};

/// Where the rows of a known statement come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CatalogSource {
    /// The types that the arguments name.
    Types,
    /// The element types of the types that the arguments name.
    Elements,
    /// The array types of the types that the arguments name.
    Arrays,
    /// Those types, after the types that they are made of.
    WithParts,
    /// The same, but only those for which pgx has no codec of its own.
    Derived,
    /// A row for each label of an enum.
    Labels,
    /// Every type that is no array.
    Scalars,
    /// The array types of the schema.
    OwnArrays,
    /// The base types and enums, with their arrays.
    BaseAndEnums,
    /// The types that values can have, each after those that it is made of.
    InOrder,
    Nothing,
    /// A single row that lists PostgreSQL's keywords, except those in the argument.
    Keywords,
}

/// Template, source and [fields](super::fields); no fields where the statement lists its own.
pub(super) type DriverQuery = (&'static str, CatalogSource, &'static str);

/// Unlike the others, these are no housekeeping, so a route for any statement gets them too.
pub(super) const LOGIN_QUERIES: &[DriverQuery] = &[
    // Sequelize sends this.
    (
        "with ranges (select pg_range.rngtypid, ... from pg_type left outer join ranges \
         on pg_type.oid = ranges.rngsubtype where (pg_type.typtype in ('b', 'e'))",
        BaseAndEnums,
        "typname, typtype, oid, typarray, range_name rngtypname, range_over rngtypid, range_array rngtyparray",
    ),
    // r2dbc-postgresql sends this, and reads these three columns by name.
    ("select oid, * from pg_type where typname in (?name)", Types, "oid, typname, typarray"),
    // Npgsql sends these two. The second is for composite types, which stuntdb passes through as text.
    (
        "select ns.nspname, t.oid, t.typname, t.typtype, t.typnotnull, t.elemtypoid from (select \
         ... join pg_namespace ns on (ns.oid = typnamespace) where typtype in ... order by case ... end",
        InOrder,
        "nspname, oid, typname, kind_or_array typtype, never typnotnull, part elemtypoid",
    ),
    (
        "select typ.oid, att.attname, att.atttypid from pg_type typ ... where (typ.typtype = 'c' \
         and cls.relkind = 'c') ... order by typ.oid, att.attnum",
        Nothing,
        "oid, none::name attname, none::oid atttypid",
    ),
];

pub(super) const DRIVER_QUERIES: &[DriverQuery] = &[
    // Plain look-ups by key, which most drivers make with select lists of their own.
    (
        "select * from pg_type {t} where {t.}oid = ?oid {::regtype}{::oid} {order by t.oid}",
        Types,
        "",
    ),
    ("select * from pg_type {t} where {t.}oid = to_regtype(?spelling) {order by t.oid}", Types, ""),
    ("select * from pg_enum where enumtypid = ?oid order by enumsortorder", Labels, ""),
    // psycopg 3 sends these two.
    (
        "select name, oid, array_oid, regtype, array_agg(label) labels from (select t.typname name, \
         ... from pg_type t left join pg_enum e on e.enumtypid = t.oid \
         where t.oid = to_regtype(?spelling) order by e.enumsortorder) x \
         group by name, oid, array_oid, regtype",
        Types,
        "typname name, oid, typarray array_oid, spelling regtype, labels",
    ),
    (
        "select name, oid, array_oid, array_agg(label) labels from (select t.typname name, \
         ... from pg_type t left join pg_enum e on e.enumtypid = t.oid \
         where t.oid = to_regtype(?spelling) order by e.enumsortorder) x \
         group by name, oid, array_oid",
        Types,
        "typname name, oid, typarray array_oid, labels",
    ),
    // asyncpg sends these two.
    (
        "with recursive typeinfo_tree(oid, ns, name, kind, basetype, elemtype, elemdelim, \
         range_subtype, attrtypoids, attrnames, depth) ... where ti.oid = any(?oids) \
         ... from typeinfo_tree order by depth desc",
        WithParts,
        "oid, nspname ns, typname name, typtype kind, none::oid basetype, typelem elemtype, \
         element_delimiter elemdelim, bounds range_subtype, none::oid[] attrtypoids, \
         none::text[] attrnames, depth, none basetype_name, element_spelling elemtype_name, \
         bounds_spelling range_subtype_name",
    ),
    (
        "select * from pg_type t inner join pg_namespace ns on (ns.oid = t.typnamespace) \
         where t.typname = ?name and ns.nspname = ?schema",
        Types,
        "",
    ),
    // postgres.js sends the first of these in version 3, and the next two in version 4.
    (
        "select b.oid, b.typarray from pg_type a left join pg_type b on b.oid = a.typelem \
         where a.typcategory = 'A' group by b.oid, b.typarray order by b.oid",
        Scalars,
        "oid, typarray",
    ),
    (
        "select * from pg_type where typtype = 'd' or (typcategory = 'A' and oid >= 16384)",
        OwnArrays,
        "",
    ),
    (
        "select * from pg_type t join pg_namespace n on n.oid = t.typnamespace \
         where t.typname in (?name)",
        Types,
        "",
    ),
    // pgjdbc sends the following.
    (
        "select n.nspname = any(current_schemas(true)), n.nspname, t.typname from pg_type t \
         join pg_namespace n on t.typnamespace = n.oid where t.oid = ?oid",
        Types,
        "visible \"?column?\", nspname, typname",
    ),
    (
        "select typinput = ... is_array, typtype, typname, pg_type.oid from pg_type left join \
         ... on sp.nspoid = typnamespace where pg_type.oid = ?oid order by sp.r, pg_type.oid desc",
        Types,
        "is_array, typtype, typname, oid",
    ),
    (
        "select pg_type.oid, typname from pg_type left join ... on sp.nspoid = typnamespace \
         where typname = ?name order by sp.r, pg_type.oid desc limit 1",
        Types,
        "oid, typname",
    ),
    (
        "select t.oid, t.typname from pg_type t join pg_namespace n on t.typnamespace = n.oid \
         where t.typname = ?name and (n.nspname = ?schema or ?on_path \
         and n.nspname = any(current_schemas(true))) order by t.oid desc limit 1",
        Types,
        "oid, typname",
    ),
    (
        "select t.typarray, arr.typname from pg_type t \
         join pg_namespace n on t.typnamespace = n.oid join pg_type arr on arr.oid = t.typarray \
         where t.typname = ?name and (n.nspname = ?schema or ?on_path \
         and n.nspname = any(current_schemas(true))) order by t.oid desc limit 1",
        Arrays,
        "oid typarray, typname",
    ),
    (
        "select e.typdelim from pg_type t, pg_type e where t.oid = ?oid and t.typelem = e.oid",
        Elements,
        "typdelim",
    ),
    (
        "select e.oid, n.nspname = any(current_schemas(true)), n.nspname, e.typname \
         from pg_type t join pg_type e on t.typelem = e.oid \
         join pg_namespace n on t.typnamespace = n.oid where t.oid = ?oid",
        Elements,
        "oid, visible \"?column?\", nspname, typname",
    ),
    (
        "select t.typlen from pg_type t, pg_namespace n \
         where t.typnamespace = n.oid and t.typname = ?name and n.nspname = ?schema",
        Types,
        "typlen",
    ),
    (
        "select string_agg(word, ',') from pg_get_keywords() where word <> all(?names)",
        Keywords,
        "keywords string_agg",
    ),
    // pgx's LoadTypes sends one of these two.
    (
        "with recursive selected_classes(oid, reltype) ... and relname = any(?names) \
         ... select typname, pg_namespace.nspname, typtype, typbasetype, typelem, typdelim, \
         pg_type.oid, ... order by max(depth) desc, typname",
        Derived,
        "typname, nspname, typtype, typbasetype, typelem, typdelim, oid, range_or_zero rngtypid, \
         subtype_or_zero rngsubtype, none::name[] attnames, none::oid[] atttypids",
    ),
    (
        "with recursive selected_classes(oid, reltype) ... and relname = any(?names) \
         ... select typname, pg_namespace.nspname, typtype, typbasetype, typelem, pg_type.oid, \
         ... order by max(depth) desc, typname",
        Derived,
        "typname, nspname, typtype, typbasetype, typelem, oid, range_or_zero rngtypid, \
         subtype_or_zero rngsubtype, none::name[] attnames, none::oid[] atttypids",
    ),
    // tokio-postgres sends this.
    (
        "select * from pg_type t left outer join pg_range r on r.rngtypid = t.oid \
         inner join pg_namespace n on t.typnamespace = n.oid where t.oid = ?oid",
        Types,
        "",
    ),
    // sqlx 0.9 sends this. Earlier versions make plain look-ups.
    (
        "select pg_type.oid, pg_type.oid::regtype::text pretty_name, typname catalog_name, \
         original_name, typtype, typcategory, ... from (values ?pairs lookup_inner \
         ... left join pg_range on pg_type.oid = pg_range.rngtypid",
        Types,
        "oid, spelling pretty_name, typname catalog_name, given original_name, typtype, \
         typcategory, element_or_none typelem, none::oid typbasetype, rngsubtype, \
         labels enum_labels, empty::record[] record_attributes",
    ),
];
