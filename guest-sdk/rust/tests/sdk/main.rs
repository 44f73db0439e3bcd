//! The SDK as an author uses it, run natively.

mod answers;
mod arguments;
mod builder;
mod exports;
mod forward;
mod groups;
mod parts;
mod store;
mod types;

use stuntdb_sdk::Handler;
use stuntdb_sdk::testing::Plugin;

/// A plugin with one `sql` route.
fn plugin<M>(sql: &str, handler: impl Handler<M>) -> Plugin {
    Plugin::new(|routes| {
        routes.sql(sql, handler);
    })
}
