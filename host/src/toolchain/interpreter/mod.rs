use std::path::Path;

/// A component that runs scripts. It asks `host.setting` for `stuntdb.script.name` and
/// `stuntdb.script.source` on its first call, which is always `routes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Interpreter {
    JavaScript,
    Python,
}

impl Interpreter {
    pub(crate) fn for_file(name: &str) -> Option<Self> {
        match Path::new(name).extension()?.to_str()? {
            "js" => Some(Self::JavaScript),
            "py" => Some(Self::Python),
            _ => None,
        }
    }

    /// Changes with the embedded SDK and the pinned tool, so that compiled code can be found
    /// without reading the component.
    pub(crate) fn fingerprint(self) -> String {
        todo!()
    }

    /// The component, built under `cache` on first use. Blocks.
    pub(crate) fn component(self, cache: &Path) -> Result<Vec<u8>, String> {
        todo!()
    }
}
