//! The types that `pg_type` would list: PostgreSQL's own, and those of the schema.

use crate::sql::types::{BUILT_IN, Base};
use crate::sql::{Schema, SqlError, SqlState, SqlType};

/// The OID of each range type, of its multirange, and of their bounds.
const RANGES: [(u32, u32, u32); 6] = [
    (3904, 4451, 23),
    (3906, 4532, 1700),
    (3908, 4533, 1114),
    (3910, 4534, 1184),
    (3912, 4535, 1082),
    (3926, 4536, 20),
];

#[derive(Clone, Debug)]
pub(in crate::builtins) struct CatalogType {
    pub oid: u32,
    pub name: String,
    /// The name as `regtype` prints it.
    pub spelling: String,
    pub schema: &'static str,
    pub category: char,
    pub length: i16,
    pub element: Option<u32>,
    pub array: Option<u32>,
    pub labels: Vec<String>,
}

impl CatalogType {
    /// The letter that `pg_type.typtype` has for this type.
    pub(in crate::builtins) fn kind(&self) -> char {
        match self.category {
            'R' if self.range().is_some() => 'm',
            'X' => 'p',
            'E' | 'P' | 'R' => self.category.to_ascii_lowercase(),
            _ => 'b',
        }
    }

    pub(in crate::builtins) fn delimiter(&self) -> char {
        if matches!(self.name.as_str(), "box" | "_box") { ';' } else { ',' }
    }

    /// The type of a range's bounds.
    pub(super) fn subtype(&self) -> Option<u32> {
        RANGES.iter().find(|oids| oids.0 == self.oid).map(|oids| oids.2)
    }

    /// The range type of a multirange.
    pub(super) fn range(&self) -> Option<u32> {
        RANGES.iter().find(|oids| oids.1 == self.oid).map(|oids| oids.0)
    }

    /// The type of the bounds of either.
    pub(super) fn bounds(&self) -> Option<u32> {
        RANGES.iter().find(|oids| oids.0 == self.oid || oids.1 == self.oid).map(|oids| oids.2)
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

pub(in crate::builtins) struct Catalog {
    /// The types in the order of their OIDs.
    pub types: Vec<CatalogType>,
}

impl Catalog {
    pub(in crate::builtins) fn of(schema: &Schema) -> Self {
        let built_in = BUILT_IN.iter().map(|known| CatalogType {
            oid: known.oid,
            name: known.name.to_owned(),
            spelling: known.sql_name.to_owned(),
            schema: "pg_catalog",
            category: category(known.name),
            length: known.length,
            element: None,
            array: Some(known.array_oid).filter(|&oid| oid != 0),
            labels: Vec::new(),
        });
        let own = schema.types().iter().map(|named| CatalogType {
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
        let with_array = |scalar: CatalogType| scalar.array_type().into_iter().chain([scalar]);
        let mut types: Vec<_> = built_in.chain(own).flat_map(with_array).collect();
        // The schema also lists the built-in types that have no codec; the sort keeps ours first.
        types.sort_by_key(|each| each.oid);
        types.dedup_by_key(|each| each.oid);
        Self { types }
    }

    pub(super) fn by_oid(&self, oid: u32) -> Option<&CatalogType> {
        self.types.iter().find(|each| each.oid == oid)
    }

    /// The range whose bounds are of this type.
    pub(super) fn range_over(&self, oid: u32) -> Option<&CatalogType> {
        self.by_oid(RANGES.iter().find(|oids| oids.2 == oid)?.0)
    }

    pub(super) fn by_name(&self, name: &str) -> Option<&CatalogType> {
        self.types.iter().find(|each| each.name == name)
    }

    /// Finds a type as `to_regtype` does. The schema name is ignored, since stuntdb keeps all types
    /// in one.
    pub(super) fn by_spelling(&self, spelling: &str) -> Option<&CatalogType> {
        let SqlType { base, array, .. } = spelling.parse().ok()?;
        let found = match base {
            Base::Named(named) => self.by_name(&named.name)?,
            base => self.by_oid(SqlType::from(base).oid())?,
        };
        if array { self.by_oid(found.array?) } else { Some(found) }
    }

    /// Finds a type as a cast to `regtype` does, which fails for an unknown name.
    pub(super) fn cast(&self, spelling: &str) -> Result<&CatalogType, SqlError> {
        self.by_spelling(spelling).ok_or_else(|| {
            SqlError::new(SqlState::UNDEFINED_OBJECT, format!("type \"{spelling}\" does not exist"))
                .hint("Declare the type in schema.sql.")
        })
    }
}

/// The letter that `pg_type.typcategory` has for a built-in type.
fn category(built_in: &str) -> char {
    match built_in {
        "bool" => 'B',
        "int2" | "int4" | "int8" | "float4" | "float8" | "numeric" | "money" | "oid" => 'N',
        "text" | "varchar" | "bpchar" | "name" => 'S',
        "date" | "time" | "timetz" | "timestamp" | "timestamptz" => 'D',
        "interval" => 'T',
        "inet" | "cidr" => 'I',
        "bit" | "varbit" => 'V',
        "point" | "lseg" | "path" | "box" | "polygon" | "line" | "circle" => 'G',
        "int2vector" | "oidvector" => 'A',
        "void" | "record" | "cstring" | "anyarray" => 'P',
        "char" | "pg_node_tree" => 'Z',
        "unknown" => 'X',
        _ if built_in.starts_with("reg") => 'N',
        _ if built_in.ends_with("range") => 'R',
        _ => 'U',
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
