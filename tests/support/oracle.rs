/// A private PostgreSQL, stopped when dropped.
pub struct Postgres {}

impl Postgres {
    pub fn start() -> Self {
        todo!()
    }
    /// Makes a new database, runs `ddl` in it, and returns its URL.
    pub fn database(&self, ddl: &str) -> String {
        todo!()
    }
}
