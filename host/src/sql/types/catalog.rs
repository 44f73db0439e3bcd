//! PostgreSQL's built-in types.

use super::{Base, NamedType};
use std::sync::Arc;

/// A row of `pg_type`.
pub(crate) struct BuiltIn {
    pub name: &'static str,
    /// As `format_type` and error messages spell it.
    pub sql_name: &'static str,
    pub oid: u32,
    /// Zero if it has no array type.
    pub array_oid: u32,
    pub length: i16,
    /// None if its values pass through unread.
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

const fn read(name: Name, sql: Name, oid: u32, array: u32, length: i16, base: Base) -> BuiltIn {
    BuiltIn { name, sql_name: sql, oid, array_oid: array, length, base: Some(base) }
}

const fn passed(name: Name, oid: u32, array_oid: u32, length: i16) -> BuiltIn {
    passed_as(name, name, oid, array_oid, length)
}

const fn passed_as(name: Name, sql_name: Name, oid: u32, array_oid: u32, length: i16) -> BuiltIn {
    BuiltIn { name, sql_name, oid, array_oid, length, base: None }
}

/// The commonest come first, since look-ups scan.
pub(crate) static BUILT_IN: [BuiltIn; 81] = [
    read("bool", "boolean", 16, 1000, 1, Base::Bool),
    read("int2", "smallint", 21, 1005, 2, Base::Int2),
    read("int4", "integer", 23, 1007, 4, Base::Int4),
    read("int8", "bigint", 20, 1016, 8, Base::Int8),
    read("text", "text", 25, 1009, -1, Base::Text),
    read("varchar", "character varying", 1043, 1015, -1, Base::Varchar),
    read("numeric", "numeric", 1700, 1231, -1, Base::Numeric),
    read("float4", "real", 700, 1021, 4, Base::Float4),
    read("float8", "double precision", 701, 1022, 8, Base::Float8),
    read("bpchar", "character", 1042, 1014, -1, Base::Bpchar),
    read("name", "name", 19, 1003, 64, Base::Name),
    read("char", "\"char\"", 18, 1002, 1, Base::Char),
    read("bytea", "bytea", 17, 1001, -1, Base::Bytea),
    read("date", "date", 1082, 1182, 4, Base::Date),
    read("time", "time without time zone", 1083, 1183, 8, Base::Time),
    read("timetz", "time with time zone", 1266, 1270, 12, Base::Timetz),
    read("timestamp", "timestamp without time zone", 1114, 1115, 8, Base::Timestamp),
    read("timestamptz", "timestamp with time zone", 1184, 1185, 8, Base::Timestamptz),
    read("interval", "interval", 1186, 1187, 16, Base::Interval),
    read("uuid", "uuid", 2950, 2951, 16, Base::Uuid),
    read("json", "json", 114, 199, -1, Base::Json),
    read("jsonb", "jsonb", 3802, 3807, -1, Base::Jsonb),
    read("inet", "inet", 869, 1041, -1, Base::Inet),
    read("cidr", "cidr", 650, 651, -1, Base::Cidr),
    read("oid", "oid", 26, 1028, 4, Base::Oid),
    read("void", "void", 2278, 0, 4, Base::Void),
    read("unknown", "unknown", 705, 0, -2, Base::Unknown),
    passed("int2vector", 22, 1006, -1),
    passed("regproc", 24, 1008, 4),
    passed("tid", 27, 1010, 6),
    passed("xid", 28, 1011, 4),
    passed("cid", 29, 1012, 4),
    passed("oidvector", 30, 1013, -1),
    passed("xml", 142, 143, -1),
    passed("pg_node_tree", 194, 0, -1),
    passed("xid8", 5069, 271, 8),
    passed("point", 600, 1017, 16),
    passed("lseg", 601, 1018, 32),
    passed("path", 602, 1019, -1),
    passed("box", 603, 1020, 32),
    passed("polygon", 604, 1027, -1),
    passed("line", 628, 629, 24),
    passed("circle", 718, 719, 24),
    passed("money", 790, 791, 8),
    passed("macaddr", 829, 1040, 6),
    passed("macaddr8", 774, 775, 8),
    passed("aclitem", 1033, 1034, 12),
    passed("bit", 1560, 1561, -1),
    passed_as("varbit", "bit varying", 1562, 1563, -1),
    passed("refcursor", 1790, 2201, -1),
    passed("regprocedure", 2202, 2207, 4),
    passed("regoper", 2203, 2208, 4),
    passed("regoperator", 2204, 2209, 4),
    passed("regclass", 2205, 2210, 4),
    passed("regcollation", 4191, 4192, 4),
    passed("regtype", 2206, 2211, 4),
    passed("regrole", 4096, 4097, 4),
    passed("regnamespace", 4089, 4090, 4),
    passed("pg_lsn", 3220, 3221, 8),
    passed("tsvector", 3614, 3643, -1),
    passed("tsquery", 3615, 3645, -1),
    passed("regconfig", 3734, 3735, 4),
    passed("regdictionary", 3769, 3770, 4),
    passed("jsonpath", 4072, 4073, -1),
    passed("txid_snapshot", 2970, 2949, -1),
    passed("pg_snapshot", 5038, 5039, -1),
    passed("int4range", 3904, 3905, -1),
    passed("numrange", 3906, 3907, -1),
    passed("tsrange", 3908, 3909, -1),
    passed("tstzrange", 3910, 3911, -1),
    passed("daterange", 3912, 3913, -1),
    passed("int8range", 3926, 3927, -1),
    passed("int4multirange", 4451, 6150, -1),
    passed("nummultirange", 4532, 6151, -1),
    passed("tsmultirange", 4533, 6152, -1),
    passed("tstzmultirange", 4534, 6153, -1),
    passed("datemultirange", 4535, 6155, -1),
    passed("int8multirange", 4536, 6157, -1),
    passed("record", 2249, 2287, -1),
    passed("cstring", 2275, 1263, -2),
    passed("anyarray", 2277, 0, -1),
];
