//! The files of a scenario that a real database is filled from.

use super::Collection;
use crate::sql::ScriptPart;
use std::sync::Arc;

/// The schema and the data sets of one layout, in the order of loading.
#[derive(Clone, Default)]
pub(crate) struct SeedFiles {
    /// The name of the named scenario. It is empty for the root, and for one that adds no such file.
    pub scope: String,
    pub scripts: Vec<SqlScript>,
    pub data_sets: Vec<Arc<DataSet>>,
    pub data_scripts: Vec<SqlScript>,
}

impl SeedFiles {
    /// Whether both hold the very same loads of the same files.
    pub(crate) fn same(&self, other: &Self) -> bool {
        let address = |script: &SqlScript| script.parts.as_ptr();
        self.scripts.iter().map(address).eq(other.scripts.iter().map(address))
            && self.data_scripts.iter().map(address).eq(other.data_scripts.iter().map(address))
            && self.data_sets.iter().map(Arc::as_ptr).eq(other.data_sets.iter().map(Arc::as_ptr))
    }
}

/// A schema's file, one migration, or a script that only adds data, with all that it includes.
#[derive(Clone)]
pub(crate) struct SqlScript {
    pub path: String,
    pub parts: Arc<[ScriptPart]>,
    pub is_data: bool,
    /// A table that it creates takes the place of an earlier script's.
    pub overrides: bool,
}

impl SqlScript {
    pub(crate) fn contains(&self, text: &str) -> bool {
        self.parts.iter().any(|part| part.text.contains(text))
    }
}

/// The rows that a file under `data/` has for one collection. Its three forms share what is alike.
pub(crate) struct DataSet {
    pub path: String,
    /// The name of the collection or table that it fills.
    pub name: String,
    /// The rows with their keys and the cells that the file has. A real database fills in the rest.
    pub given: Arc<Collection>,
    /// The rows with every default that tables can work out.
    pub known: Arc<Collection>,
    /// The same, with NULL for any other default of a column that may be NULL.
    pub rows: Arc<Collection>,
}
