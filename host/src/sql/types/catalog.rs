//! PostgreSQL's built-in types.

use super::{Base, NamedType};
use std::sync::Arc;

/// A row of `pg_type`.
pub(crate) struct BuiltIn {
    pub name: &'static str,
    /// The name as `format_type` and error messages spell it.
    pub sql_name: &'static str,
    pub oid: u32,
    /// This is zero if the type has no array type.
    pub array_oid: u32,
    pub length: i16,
    /// This is `None` if the type's values pass through unread.
    base: Option<Base>,
}

impl BuiltIn {
    pub(crate) fn base(&self) -> Base {
        let named = || Base::Named(Arc::new(NamedType::new(self.name, None)));
        self.base.clone().unwrap_or_else(named)
    }
}

pub(super) fn by_name(name: &str) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|known| known.name == name)
}

pub(super) fn by_base(base: &Base) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|known| known.base.as_ref() == Some(base))
}

type Name = &'static str;

const fn parsed_type(
    name: Name,
    sql: Name,
    oid: u32,
    array: u32,
    length: i16,
    base: Base,
) -> BuiltIn {
    BuiltIn { name, sql_name: sql, oid, array_oid: array, length, base: Some(base) }
}

const fn opaque_type(name: Name, oid: u32, array_oid: u32, length: i16) -> BuiltIn {
    opaque_type_as(name, name, oid, array_oid, length)
}

const fn opaque_type_as(
    name: Name,
    sql_name: Name,
    oid: u32,
    array_oid: u32,
    length: i16,
) -> BuiltIn {
    BuiltIn { name, sql_name, oid, array_oid, length, base: None }
}

/// The commonest come first, since look-ups scan.
pub(crate) static BUILT_IN: [BuiltIn; 81] = [
    parsed_type("bool", "boolean", 16, 1000, 1, Base::Bool),
    parsed_type("int2", "smallint", 21, 1005, 2, Base::Int2),
    parsed_type("int4", "integer", 23, 1007, 4, Base::Int4),
    parsed_type("int8", "bigint", 20, 1016, 8, Base::Int8),
    parsed_type("text", "text", 25, 1009, -1, Base::Text),
    parsed_type("varchar", "character varying", 1043, 1015, -1, Base::Varchar),
    parsed_type("numeric", "numeric", 1700, 1231, -1, Base::Numeric),
    parsed_type("float4", "real", 700, 1021, 4, Base::Float4),
    parsed_type("float8", "double precision", 701, 1022, 8, Base::Float8),
    parsed_type("bpchar", "character", 1042, 1014, -1, Base::Bpchar),
    parsed_type("name", "name", 19, 1003, 64, Base::Name),
    parsed_type("char", "\"char\"", 18, 1002, 1, Base::Char),
    parsed_type("bytea", "bytea", 17, 1001, -1, Base::Bytea),
    parsed_type("date", "date", 1082, 1182, 4, Base::Date),
    parsed_type("time", "time without time zone", 1083, 1183, 8, Base::Time),
    parsed_type("timetz", "time with time zone", 1266, 1270, 12, Base::Timetz),
    parsed_type("timestamp", "timestamp without time zone", 1114, 1115, 8, Base::Timestamp),
    parsed_type("timestamptz", "timestamp with time zone", 1184, 1185, 8, Base::Timestamptz),
    parsed_type("interval", "interval", 1186, 1187, 16, Base::Interval),
    parsed_type("uuid", "uuid", 2950, 2951, 16, Base::Uuid),
    parsed_type("json", "json", 114, 199, -1, Base::Json),
    parsed_type("jsonb", "jsonb", 3802, 3807, -1, Base::Jsonb),
    parsed_type("inet", "inet", 869, 1041, -1, Base::Inet),
    parsed_type("cidr", "cidr", 650, 651, -1, Base::Cidr),
    parsed_type("oid", "oid", 26, 1028, 4, Base::Oid),
    parsed_type("void", "void", 2278, 0, 4, Base::Void),
    parsed_type("unknown", "unknown", 705, 0, -2, Base::Unknown),
    opaque_type("int2vector", 22, 1006, -1),
    opaque_type("regproc", 24, 1008, 4),
    opaque_type("tid", 27, 1010, 6),
    opaque_type("xid", 28, 1011, 4),
    opaque_type("cid", 29, 1012, 4),
    opaque_type("oidvector", 30, 1013, -1),
    opaque_type("xml", 142, 143, -1),
    opaque_type("pg_node_tree", 194, 0, -1),
    opaque_type("xid8", 5069, 271, 8),
    opaque_type("point", 600, 1017, 16),
    opaque_type("lseg", 601, 1018, 32),
    opaque_type("path", 602, 1019, -1),
    opaque_type("box", 603, 1020, 32),
    opaque_type("polygon", 604, 1027, -1),
    opaque_type("line", 628, 629, 24),
    opaque_type("circle", 718, 719, 24),
    opaque_type("money", 790, 791, 8),
    opaque_type("macaddr", 829, 1040, 6),
    opaque_type("macaddr8", 774, 775, 8),
    opaque_type("aclitem", 1033, 1034, 12),
    opaque_type("bit", 1560, 1561, -1),
    opaque_type_as("varbit", "bit varying", 1562, 1563, -1),
    opaque_type("refcursor", 1790, 2201, -1),
    opaque_type("regprocedure", 2202, 2207, 4),
    opaque_type("regoper", 2203, 2208, 4),
    opaque_type("regoperator", 2204, 2209, 4),
    opaque_type("regclass", 2205, 2210, 4),
    opaque_type("regcollation", 4191, 4192, 4),
    opaque_type("regtype", 2206, 2211, 4),
    opaque_type("regrole", 4096, 4097, 4),
    opaque_type("regnamespace", 4089, 4090, 4),
    opaque_type("pg_lsn", 3220, 3221, 8),
    opaque_type("tsvector", 3614, 3643, -1),
    opaque_type("tsquery", 3615, 3645, -1),
    opaque_type("regconfig", 3734, 3735, 4),
    opaque_type("regdictionary", 3769, 3770, 4),
    opaque_type("jsonpath", 4072, 4073, -1),
    opaque_type("txid_snapshot", 2970, 2949, -1),
    opaque_type("pg_snapshot", 5038, 5039, -1),
    opaque_type("int4range", 3904, 3905, -1),
    opaque_type("numrange", 3906, 3907, -1),
    opaque_type("tsrange", 3908, 3909, -1),
    opaque_type("tstzrange", 3910, 3911, -1),
    opaque_type("daterange", 3912, 3913, -1),
    opaque_type("int8range", 3926, 3927, -1),
    opaque_type("int4multirange", 4451, 6150, -1),
    opaque_type("nummultirange", 4532, 6151, -1),
    opaque_type("tsmultirange", 4533, 6152, -1),
    opaque_type("tstzmultirange", 4534, 6153, -1),
    opaque_type("datemultirange", 4535, 6155, -1),
    opaque_type("int8multirange", 4536, 6157, -1),
    opaque_type("record", 2249, 2287, -1),
    opaque_type("cstring", 2275, 1263, -2),
    opaque_type("anyarray", 2277, 0, -1),
];
