//! The types that `pg_type` would list: PostgreSQL's own, and those of the schema.

use crate::sql::Schema;

/// Name, spelling in SQL if it differs, OID, array OID, category and length.
const BUILT_IN: &[(&str, &str, u32, u32, char, i16)] = &[
    ("bool", "boolean", 16, 1000, 'B', 1),
    ("bytea", "", 17, 1001, 'U', -1),
    ("char", "\"char\"", 18, 1002, 'Z', 1),
    ("name", "", 19, 1003, 'S', 64),
    ("int8", "bigint", 20, 1016, 'N', 8),
    ("int2", "smallint", 21, 1005, 'N', 2),
    ("int4", "integer", 23, 1007, 'N', 4),
    ("regproc", "", 24, 1008, 'N', 4),
    ("text", "", 25, 1009, 'S', -1),
    ("oid", "", 26, 1028, 'N', 4),
    ("tid", "", 27, 1010, 'U', 6),
    ("xid", "", 28, 1011, 'U', 4),
    ("cid", "", 29, 1012, 'U', 4),
    ("json", "", 114, 199, 'U', -1),
    ("xml", "", 142, 143, 'U', -1),
    ("point", "", 600, 1017, 'G', 16),
    ("lseg", "", 601, 1018, 'G', 32),
    ("path", "", 602, 1019, 'G', -1),
    ("box", "", 603, 1020, 'G', 32),
    ("polygon", "", 604, 1027, 'G', -1),
    ("line", "", 628, 629, 'G', 24),
    ("cidr", "", 650, 651, 'I', -1),
    ("float4", "real", 700, 1021, 'N', 4),
    ("float8", "double precision", 701, 1022, 'N', 8),
    ("circle", "", 718, 719, 'G', 24),
    ("macaddr8", "", 774, 775, 'U', 8),
    ("money", "", 790, 791, 'N', 8),
    ("macaddr", "", 829, 1040, 'U', 6),
    ("inet", "", 869, 1041, 'I', -1),
    ("aclitem", "", 1033, 1034, 'U', 12),
    ("bpchar", "character", 1042, 1014, 'S', -1),
    ("varchar", "character varying", 1043, 1015, 'S', -1),
    ("date", "", 1082, 1182, 'D', 4),
    ("time", "time without time zone", 1083, 1183, 'D', 8),
    ("timestamp", "timestamp without time zone", 1114, 1115, 'D', 8),
    ("timestamptz", "timestamp with time zone", 1184, 1185, 'D', 8),
    ("interval", "", 1186, 1187, 'T', 16),
    ("timetz", "time with time zone", 1266, 1270, 'D', 12),
    ("bit", "", 1560, 1561, 'V', -1),
    ("varbit", "bit varying", 1562, 1563, 'V', -1),
    ("numeric", "", 1700, 1231, 'N', -1),
    ("refcursor", "", 1790, 2201, 'U', -1),
    ("regprocedure", "", 2202, 2207, 'N', 4),
    ("regoper", "", 2203, 2208, 'N', 4),
    ("regoperator", "", 2204, 2209, 'N', 4),
    ("regclass", "", 2205, 2210, 'N', 4),
    ("regtype", "", 2206, 2211, 'N', 4),
    ("record", "", 2249, 2287, 'P', -1),
    ("uuid", "", 2950, 2951, 'U', 16),
    ("txid_snapshot", "", 2970, 2949, 'U', -1),
    ("pg_lsn", "", 3220, 3221, 'U', 8),
    ("tsvector", "", 3614, 3643, 'U', -1),
    ("tsquery", "", 3615, 3645, 'U', -1),
    ("regconfig", "", 3734, 3735, 'N', 4),
    ("regdictionary", "", 3769, 3770, 'N', 4),
    ("jsonb", "", 3802, 3807, 'U', -1),
    ("int4range", "", 3904, 3905, 'R', -1),
    ("numrange", "", 3906, 3907, 'R', -1),
    ("tsrange", "", 3908, 3909, 'R', -1),
    ("tstzrange", "", 3910, 3911, 'R', -1),
    ("daterange", "", 3912, 3913, 'R', -1),
    ("int8range", "", 3926, 3927, 'R', -1),
    ("jsonpath", "", 4072, 4073, 'U', -1),
    ("regnamespace", "", 4089, 4090, 'N', 4),
    ("regrole", "", 4096, 4097, 'N', 4),
    ("regcollation", "", 4191, 4192, 'N', 4),
    ("pg_snapshot", "", 5038, 5039, 'U', -1),
    ("xid8", "", 5069, 271, 'U', 8),
];

/// The OID of each range type, and of its bounds.
const RANGES: [(u32, u32); 6] =
    [(3904, 23), (3906, 1700), (3908, 1114), (3910, 1184), (3912, 1082), (3926, 20)];

const ALIASES: [(&str, &str); 3] = [("int", "int4"), ("decimal", "numeric"), ("float", "float8")];

#[derive(Clone, Debug)]
pub(super) struct Type {
    pub oid: u32,
    pub name: String,
    /// As `regtype` prints it.
    pub spelling: String,
    pub schema: &'static str,
    pub category: char,
    pub length: i16,
    pub element: Option<u32>,
    pub array: Option<u32>,
    pub labels: Vec<String>,
}

impl Type {
    /// As in `typtype`.
    pub(super) fn kind(&self) -> char {
        match self.category {
            'E' | 'P' | 'R' => self.category.to_ascii_lowercase(),
            _ => 'b',
        }
    }

    pub(super) fn delimiter(&self) -> char {
        if matches!(self.name.as_str(), "box" | "_box") { ';' } else { ',' }
    }

    pub(super) fn subtype(&self) -> Option<u32> {
        RANGES.iter().find(|(range, _)| *range == self.oid).map(|(_, subtype)| *subtype)
    }

    fn array_type(&self) -> Option<Self> {
        Some(Self {
            oid: self.array?,
            name: format!("_{}", self.name),
            spelling: format!("{}[]", self.spelling),
            schema: self.schema,
            category: 'A',
            length: -1,
            element: Some(self.oid),
            array: None,
            labels: Vec::new(),
        })
    }
}

pub(super) struct Catalog {
    /// In the order of their OIDs.
    pub types: Vec<Type>,
}

impl Catalog {
    pub(super) fn of(schema: &Schema) -> Self {
        let built_in =
            BUILT_IN.iter().map(|&(name, spelling, oid, array, category, length)| Type {
                oid,
                name: name.to_owned(),
                spelling: if spelling.is_empty() { name } else { spelling }.to_owned(),
                schema: "pg_catalog",
                category,
                length,
                element: None,
                array: Some(array),
                labels: Vec::new(),
            });
        let own = schema.types().iter().map(|named| Type {
            oid: named.oid,
            name: named.name.clone(),
            spelling: quoted(&named.name),
            schema: "public",
            category: if named.labels.is_some() { 'E' } else { 'U' },
            length: if named.labels.is_some() { 4 } else { -1 },
            element: None,
            array: Some(named.array_oid),
            labels: named.labels.clone().unwrap_or_default(),
        });
        let with_array = |scalar: Type| scalar.array_type().into_iter().chain([scalar]);
        let mut types: Vec<_> = built_in.chain(own).flat_map(with_array).collect();
        // The schema also lists the built-in types that have no codec; the sort keeps ours first.
        types.sort_by_key(|each| each.oid);
        types.dedup_by_key(|each| each.oid);
        Self { types }
    }

    pub(super) fn by_oid(&self, oid: u32) -> Option<&Type> {
        self.types.iter().find(|each| each.oid == oid)
    }

    pub(super) fn by_name(&self, name: &str) -> Option<&Type> {
        self.types.iter().find(|each| each.name == name)
    }

    /// As `to_regtype` finds it. Any schema will do: a double keeps all its types in one.
    pub(super) fn by_spelling(&self, spelling: &str) -> Option<&Type> {
        let scalar = spelling.trim().trim_end_matches("[]");
        let name = match scalar.strip_suffix('"').and_then(|open| open.rsplit_once('"')) {
            Some((_, quoted)) => quoted.to_owned(),
            None => scalar.rsplit('.').next()?.split('(').next()?.trim().to_ascii_lowercase(),
        };
        let name = ALIASES.iter().find(|(alias, _)| *alias == name).map_or(&*name, |(_, to)| to);
        let spelled = || self.types.iter().find(|each| each.spelling == name);
        let found = self.by_name(name).or_else(spelled)?;
        if scalar.len() < spelling.trim().len() { self.by_oid(found.array?) } else { Some(found) }
    }
}

fn quoted(name: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
    if name.bytes().all(plain) {
        name.to_owned()
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}
