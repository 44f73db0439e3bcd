//! What the catalog says of one column or one parameter.

use super::Fields;
use crate::engine::Call;
use crate::sql::plain::{Generated, Operand, TableModel};
use crate::sql::types::{BUILT_IN, Base, MysqlType};
use crate::sql::{ColumnDefault, DeclaredParameter, Dialect, SqlType, Table, Value, spell};

/// MySQL's types, with the number of each in `java.sql.Types` and, for some, its size.
const MYSQL_TYPES: [(&str, i32, Option<i64>); 28] = [
    ("tinyint", -6, Some(3)),
    ("smallint", 5, Some(5)),
    ("mediumint", 4, Some(7)),
    ("int", 4, Some(10)),
    ("bigint", -5, Some(19)),
    ("decimal", 3, None),
    ("float", 7, Some(12)),
    ("double", 8, Some(22)),
    ("bit", -7, None),
    ("date", 91, None),
    ("year", 91, None),
    ("time", 92, None),
    ("datetime", 93, None),
    ("timestamp", 93, None),
    ("char", 1, None),
    ("enum", 1, None),
    ("varchar", 12, None),
    ("binary", -2, None),
    ("varbinary", -3, None),
    ("json", -1, None),
    ("tinytext", 12, Some(255)),
    ("text", -1, Some(65_535)),
    ("mediumtext", -1, Some(16_777_215)),
    ("longtext", -1, Some(4_294_967_295)),
    ("tinyblob", -3, Some(255)),
    ("blob", -4, Some(65_535)),
    ("mediumblob", -4, Some(16_777_215)),
    ("longblob", -4, Some(4_294_967_295)),
];

pub(super) fn of_table(table: &Table, model: &TableModel, index: usize, call: &Call<'_>) -> Fields {
    let column = &table.columns[index];
    let mut fields = vec![
        ("column_name", column.name.as_str().into()),
        ("ordinal_position", (index as i64 + 1).into()),
    ];
    // The type and the default of a view's column are inferred, and a domain has its own of both.
    let Some(rules) = table.rules.columns.get(&column.name) else { return fields };
    fields.push(("is_nullable", if column.nullable { "YES" } else { "NO" }.into()));
    match call.connection.dialect {
        Dialect::Postgres => {
            fields.extend(postgres_type(&column.sql_type).into_iter().chain(postgres_default(
                &rules.default,
                model,
                index,
                rules.is_identity,
            )))
        }
        Dialect::Mysql => {
            let is_mariadb = call.connection.settings.is_mariadb();
            fields.extend(
                mysql_type(&column.sql_type, &rules.type_word, is_mariadb).into_iter().flatten(),
            );
            fields.extend(mysql_default(model, index, is_mariadb, call));
            let is_first = |columns: &[usize]| columns.first() == Some(&index);
            let is_indexed = model.keys.iter().any(|key| is_first(&key.columns))
                || model.foreign_keys.iter().any(|key| is_first(&key.columns))
                || table.rules.indexed.iter().any(|it| it.eq_ignore_ascii_case(&column.name));
            let key = match model.keys.iter().any(|key| key.columns == [index]) {
                _ if model.primary_key.contains(&index) => "PRI",
                true => "UNI",
                false if is_indexed => "MUL",
                false => "",
            };
            // Without a primary key, MySQL promotes a unique one.
            fields.extend(
                (!model.primary_key.is_empty() || model.keys.is_empty())
                    .then(|| ("column_key", key.into())),
            );
        }
    }
    fields
}

fn postgres_type(sql_type: &SqlType) -> Fields {
    let built_in = BUILT_IN.iter().find(|known| known.oid == sql_type.element_oid());
    let element = built_in.map_or(sql_type.sql_name(), |known| known.name);
    let (data_type, name) = match built_in {
        _ if sql_type.array => ("ARRAY", format!("_{element}")),
        Some(known) => (known.sql_name, element.to_owned()),
        None => ("USER-DEFINED", element.to_owned()),
    };
    let ([size, scale], base) =
        (sql_type.modifiers, if sql_type.array { &Base::Unknown } else { &sql_type.base });
    let (precision, scale) = match base {
        Base::Int2 | Base::Int4 | Base::Int8 => (Some(i32::from(sql_type.typlen()) * 8), Some(0)),
        Base::Float4 => (Some(24), None),
        Base::Float8 => (Some(53), None),
        Base::Numeric => (size, scale),
        _ => (None, None),
    };
    let digits = match base {
        Base::Date => Some(0),
        Base::Time | Base::Timetz | Base::Timestamp | Base::Timestamptz | Base::Interval => {
            size.or(Some(6))
        }
        _ => None,
    };
    vec![
        ("data_type", data_type.into()),
        ("udt_schema", if built_in.is_some() { "pg_catalog" } else { "public" }.into()),
        ("udt_name", name.into()),
        (
            "character_maximum_length",
            size.filter(|_| matches!(base, Base::Varchar | Base::Bpchar) || name_is_bits(element))
                .into(),
        ),
        ("numeric_precision", precision.into()),
        ("numeric_scale", scale.into()),
        ("datetime_precision", digits.into()),
    ]
}

fn name_is_bits(name: &str) -> bool {
    matches!(name, "bit" | "varbit")
}

/// PostgreSQL prints a default from its parse tree, so only the usual ones are known.
fn postgres_default(
    default: &ColumnDefault,
    model: &TableModel,
    index: usize,
    is_identity: bool,
) -> Fields {
    let sql_type = &model.columns[index].sql_type;
    let shown = match (default, &model.defaults[index]) {
        (ColumnDefault::None | ColumnDefault::Computed, _) => Some(Value::Null),
        (ColumnDefault::Sequence { .. }, _) if is_identity => Some(Value::Null),
        (ColumnDefault::Sequence { name, .. }, _) => (model.schema == "public")
            .then(|| format!("nextval('{}'::regclass)", crate::sql::quoted(name)).into()),
        (_, Ok(Generated::Value(Operand::Constant(value @ Value::Text(_), own))))
            if own.is_unknown() =>
        {
            let is_text = !sql_type.array
                && matches!(sql_type.base, Base::Text | Base::Varchar | Base::Named(_));
            is_text.then(|| format!("{value}::{}", sql_type.sql_name()).into())
        }
        (_, Ok(Generated::Value(Operand::Constant(value, own)))) => spell(value.cell())
            .filter(|text| !text.starts_with('-') && own.base != Base::Int8)
            .map(|text| (*text).into()),
        (ColumnDefault::Expression(text), _) => match &*text.to_lowercase() {
            call @ ("now()" | "gen_random_uuid()" | "uuid_generate_v4()") => Some(call.into()),
            word @ ("current_timestamp" | "current_date") => Some(word.to_uppercase().into()),
            _ => None,
        },
    };
    let generation =
        is_identity.then_some(if matches!(default, ColumnDefault::Sequence { always: true, .. }) {
            "ALWAYS"
        } else {
            "BY DEFAULT"
        });
    let is_generated = if *default == ColumnDefault::Computed { "ALWAYS" } else { "NEVER" };
    let known = [
        ("is_identity", if is_identity { "YES" } else { "NO" }.into()),
        ("identity_generation", generation.into()),
        ("is_generated", is_generated.into()),
    ];
    known.into_iter().chain(shown.map(|shown| ("column_default", shown))).collect()
}

/// The entry of `MYSQL_TYPES` for a type, whose first word in the schema was `word`.
fn mysql_entry(sql_type: &SqlType, word: &str) -> Option<(&'static str, i32, Option<i64>)> {
    let name = match word {
        "integer" => "int",
        "bool" | "boolean" => "tinyint",
        "numeric" | "dec" => "decimal",
        "serial" => "bigint",
        "real" => "double",
        "float" if sql_type.base == Base::Float8 => "double",
        other => other,
    };
    MYSQL_TYPES.into_iter().find(|known| known.0 == name)
}

fn mysql_type(sql_type: &SqlType, word: &str, is_mariadb: bool) -> Option<Fields> {
    let (name, _, size) = mysql_entry(sql_type, word).filter(|it| !is_mariadb || it.0 != "json")?;
    let is_unsigned = matches!(sql_type.mysql, Some(MysqlType::Integer { unsigned: true, .. }));
    let is_integer = name.ends_with("int");
    let size = size
        .map(|size| size + i64::from(is_unsigned && name == "bigint"))
        .or(sql_type.modifiers[0].map(i64::from));
    let whole = match (name, sql_type.modifiers) {
        ("tinyint", _) if sql_type.base == Base::Bool => Some("tinyint(1)".to_owned()),
        // MariaDB shows the width that the schema gave an integer, which is not kept.
        _ if is_mariadb && (is_integer || name == "year") => None,
        ("enum", _) => Some(sql_type.sql_name().to_owned()),
        (_, [Some(precision), Some(scale)]) => Some(format!("{name}({precision},{scale})")),
        (_, [Some(length @ 1..), None]) => Some(format!("{name}({length})")),
        _ => Some(format!("{name}{}", if is_unsigned { " unsigned" } else { "" })),
    };
    let is_number = is_integer || matches!(name, "decimal" | "float" | "double" | "bit");
    let is_time = name.contains("time");
    let longest_label = if let Base::Named(named) = &sql_type.base {
        named.labels.iter().flatten().map(|it| it.chars().count() as i64).max()
    } else {
        None
    };
    let mut fields = vec![
        ("data_type", name.into()),
        (
            "character_maximum_length",
            size.filter(|_| !is_number && !is_time).or(longest_label).into(),
        ),
        ("numeric_precision", size.filter(|_| is_number).into()),
        ("numeric_scale", sql_type.modifiers[1].or(is_integer.then_some(0)).into()),
        ("datetime_precision", size.filter(|_| is_time).into()),
    ];
    fields.extend(whole.into_iter().flat_map(|whole| {
        [("column_type", whole.as_str().into()), ("dtd_identifier", whole.into())]
    }));
    Some(fields)
}

fn mysql_default(model: &TableModel, index: usize, is_mariadb: bool, call: &Call<'_>) -> Fields {
    let (sql_type, follows) =
        (&model.columns[index].sql_type, model.follow_updates.contains(&index));
    let now = match (sql_type.modifiers[0].unwrap_or(0), is_mariadb) {
        (0, true) => "current_timestamp()".to_owned(),
        (0, false) => "CURRENT_TIMESTAMP".to_owned(),
        (digits, true) => format!("current_timestamp({digits})"),
        (digits, false) => format!("CURRENT_TIMESTAMP({digits})"),
    };
    let (shown, extra) = match &model.defaults[index] {
        Ok(Generated::Null) => (Some(Value::Null), ""),
        Ok(Generated::Number { .. }) => (Some(Value::Null), "auto_increment"),
        Ok(Generated::Value(Operand::Now(_))) => {
            (Some(now.as_str().into()), if is_mariadb { "" } else { "DEFAULT_GENERATED" })
        }
        Ok(Generated::Value(Operand::Constant(value, _))) => {
            let (mut value, zone) = (value.clone(), call.connection.settings.zone());
            let is_plain =
                sql_type.conform_argument(&mut value, zone, Dialect::Mysql, true).is_ok()
                    && !matches!(sql_type.base, Base::Timestamp | Base::Timestamptz | Base::Bytea);
            let text = if let Value::Boolean(flag) = value {
                Some(u8::from(flag).to_string())
            } else {
                spell(value.cell()).map(String::from)
            };
            (is_plain.then(|| text.into()), "")
        }
        _ => return Vec::new(),
    };
    let extra = if follows {
        format!("{extra} on update {now}").trim_start().to_owned()
    } else {
        extra.to_owned()
    };
    // MariaDB's information_schema quotes a default, where its DESCRIBE does not.
    let listed = shown.clone().filter(|_| !is_mariadb).map(|it| ("column_default", it));
    [("extra", extra.into())]
        .into_iter()
        .chain(shown.map(|it| ("shown_default", it)))
        .chain(listed)
        .collect()
}

/// The fields of a parameter in `information_schema`, or else as Connector/J derives them.
pub(super) fn of_parameter(
    parameter: &DeclaredParameter,
    of_procedure: bool,
    for_jdbc: bool,
) -> Fields {
    let DeclaredParameter { mode, name, sql_type, type_word } = parameter;
    let name = Some(&**name).filter(|name| !name.is_empty());
    let mut fields = vec![
        ("parameter_name", name.into()),
        ("parameter_mode", Some(*mode).filter(|it| !it.is_empty()).into()),
    ];
    if !for_jdbc {
        return fields
            .into_iter()
            .chain(mysql_type(sql_type, type_word, false).into_iter().flatten())
            .collect();
    }
    let code = match (*mode, of_procedure) {
        ("IN", _) => 1,
        ("INOUT", _) => 2,
        ("OUT", _) | (_, false) => 4,
        _ => 0,
    };
    fields.extend([
        ("column_name", name.unwrap_or_default().into()),
        ("column_type", code.into()),
        ("radix", 10.into()),
        ("nullable", 1.into()),
        ("is_nullable", "YES".into()),
        ("nothing", Value::Null),
    ]);
    if let Some((name, jdbc_type, size)) = mysql_entry(sql_type, type_word) {
        let (name, jdbc_type) =
            if sql_type.base == Base::Bool { ("bit", -7) } else { (name, jdbc_type) };
        let size = Value::from(
            size.or(sql_type.modifiers[0].map(i64::from)).map(|size| size.min(i32::MAX.into())),
        );
        fields.extend([
            ("data_type", jdbc_type.into()),
            ("type_name", name.to_uppercase().into()),
            ("digits", size.clone()),
            ("length", size),
            ("scale", sql_type.modifiers[1].into()),
        ]);
    }
    fields
}
