//! The signatures of functions, procedures and aggregates.

use super::reader::{ReadOutcome, SchemaReader, charge};
use crate::sql::infer::FunctionSignature;
use crate::sql::syntax::{Cursor, TokenRun, Tokens, last_name, type_end};
use crate::sql::types::Base;
use crate::sql::{Column, Dialect, SqlType};

#[derive(Clone, Debug, Default)]
pub(crate) struct Routine {
    /// What a call passes; unknown where any type will do.
    pub parameters: Vec<Column>,
    /// How many of them have no default.
    pub required: usize,
    /// What a function gives as one value; unknown if that is a row.
    pub result: SqlType,
    /// The columns of the rows that it gives, if they have names.
    pub columns: Vec<Column>,
    pub schema: String,
    pub is_procedure: bool,
    /// The parameters as the catalog lists them. A function's result is first, without a mode.
    pub declared: Vec<DeclaredParameter>,
}

#[derive(Clone, Debug)]
pub(crate) struct DeclaredParameter {
    pub mode: &'static str,
    pub name: String,
    pub sql_type: SqlType,
    /// The first word of the type, as the schema spells it.
    pub type_word: String,
}

impl SchemaReader<'_> {
    pub(super) fn create_routine(
        &mut self,
        mut cursor: Cursor<'_>,
        procedure: bool,
    ) -> ReadOutcome {
        let path = self.path(&mut cursor)?;
        let (name, schema) = (
            last_name(path),
            if path.len() > 1 { &*path.before(path.len(), 3).text } else { "public" },
        );
        self.note_routine(path.before(path.len(), 1))?;
        let mut routine =
            Routine { schema: schema.to_owned(), is_procedure: procedure, ..Routine::default() };
        for mut item in cursor.bracket("(").unwrap_or_default().items().map(Cursor::new) {
            let mode = item.skip(&["in", "out", "inout", "variadic"]).joined();
            let spelled = item.until(&["default", "="]);
            let mut parameter = self.parameter(spelled);
            let listed_mode = ["OUT", "INOUT"]
                .into_iter()
                .find(|it| it.eq_ignore_ascii_case(&mode))
                .unwrap_or("IN");
            routine.declared.push(self.declared(
                listed_mode,
                &parameter.name,
                spelled.tail(usize::from(!parameter.name.is_empty())),
            ));
            if mode == "variadic" {
                parameter.sql_type.array = false;
            }
            // MySQL hands results back in variables, not in a row.
            if mode.ends_with("out") && self.dialect == Dialect::Postgres {
                routine.columns.push(parameter.clone());
            }
            if mode != "out" || procedure {
                routine.required += usize::from(item.is_done());
                routine.parameters.push(parameter);
            }
        }
        if cursor.eat(&["returns", "table"]) {
            let items = cursor.bracket("(").unwrap_or_default().items();
            routine.columns = items.map(|item| self.parameter(item)).collect();
        } else if cursor.eat(&["returns"]) && routine.columns.is_empty() {
            cursor.eat(&["setof"]);
            let returned = cursor.type_name();
            routine.declared.insert(0, self.declared("", "", returned));
            match self.schema.table(&returned.joined()) {
                Some(table) => {
                    charge(table.weight())?;
                    routine.columns.clone_from(&table.columns);
                }
                None => routine.result = self.parameter(returned).sql_type,
            }
        }
        if let [only] = routine.columns.as_slice() {
            routine.result = only.sql_type.clone();
        }
        let overloads = self.schema.routines.entry(name.to_owned()).or_default();
        let is_alike = |other: &Routine| {
            let types = other.parameters.iter().map(|it| &it.sql_type);
            types.eq(routine.parameters.iter().map(|it| &it.sql_type))
        };
        overloads.retain(|other| !is_alike(other));
        overloads.push(routine);
        Ok(())
    }

    /// Reads `name (types) (options)`, or the older `name (basetype = type, options)`.
    pub(super) fn create_aggregate(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = last_name(cursor.path());
        // MySQL's aggregate is a function in a library.
        let Some(first) = cursor.bracket("(").filter(|_| name != "function") else { return Ok(()) };
        let second = cursor.bracket("(");
        let option = |key: &str| {
            let mut options = second.unwrap_or(first).items();
            options.find(|item| item.has(0, &[key, "="])).map(|item| item.tail(2))
        };
        let type_of = |item: TokenRun<'_>| {
            let item = item.tail(item.skip(0, &["in", "variadic"]));
            let mut cursor = Cursor::new(item.tail(usize::from(type_end(item, 0) < item.len())));
            let quoted = || item.at(0).text.parse().unwrap_or_default();
            self.sql_type(&mut cursor).unwrap_or_else(|_| quoted()).bare()
        };
        // What follows ORDER BY is given in WITHIN GROUP, and not as arguments.
        let listed = second.and(Some(first)).or(option("basetype")).unwrap_or_default();
        let listed = Cursor::new(listed).until(&["order", "*"]);
        let parameters = Vec::from_iter(listed.items().map(type_of));
        let state = option("stype").map(type_of).unwrap_or_default();
        let result = match option("finalfunc") {
            Some(path) => self.final_type(last_name(path), &state),
            None => state,
        };
        let overloads = self.schema.aggregates.entry(name.to_owned()).or_default();
        FunctionSignature::of(&parameters, &result).replace_in(overloads);
        Ok(())
    }

    /// The type that an aggregate's final function makes of its state.
    fn final_type(&self, function: &str, state: &SqlType) -> SqlType {
        let result = |routine: &Routine| match routine.declared.first() {
            Some(first) if first.mode.is_empty() => first.sql_type.bare(),
            _ => routine.result.clone(),
        };
        let takes_state = |routine: &&Routine| {
            routine
                .declared
                .iter()
                .find(|it| it.mode == "IN")
                .is_some_and(|it| it.sql_type.bare() == *state)
        };
        match self.schema.routines(function) {
            [] => crate::sql::infer::result_of(function, state),
            [only] => result(only),
            several => several.iter().find(takes_state).map(result).unwrap_or_default(),
        }
    }

    fn declared(&self, mode: &'static str, name: &str, spelled: TokenRun<'_>) -> DeclaredParameter {
        let sql_type = self.sql_type(&mut Cursor::new(spelled)).unwrap_or_default();
        DeclaredParameter {
            mode,
            name: name.to_owned(),
            sql_type,
            type_word: spelled.at(0).text.to_string(),
        }
    }

    /// Reads a parameter's `[name] type`. A routine's types have no length or precision.
    fn parameter(&self, item: TokenRun<'_>) -> Column {
        let mut cursor = Cursor::new(item);
        let name = if type_end(item, 0) == item.len() { "" } else { &*cursor.take().text };
        let sql_type = self.sql_type(&mut cursor).ok().filter(|found| match &found.base {
            _ if cursor.peek().is("%") => false,
            Base::Named(named) => {
                let composite = self.schema.named(&named.name).is_some() && named.labels.is_none();
                !composite && !named.name.starts_with("any") && named.name != "record"
            }
            _ => true,
        });
        Column::new(name, sql_type.unwrap_or_default().bare())
    }
}
