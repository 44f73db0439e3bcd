//! Scenarios in temporary folders.

use std::path::Path;

pub struct Scenario(tempfile::TempDir);

impl Scenario {
    /// A scenario of these text files.
    pub fn of(files: &[(&str, &str)]) -> Self {
        let scenario = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            scenario.write(name, text);
        }
        scenario
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Writes a file in one step, by renaming over it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let draft = self.path().join(".draft");
        std::fs::write(&draft, content).unwrap();
        std::fs::rename(draft, path).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }
}
