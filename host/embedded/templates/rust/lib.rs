use stuntdb_sdk::{Routes, plugin};

fn routes(routes: &mut Routes) {
    routes.sql("select id, title from books where id = $1", |id: i64| match id {
        1 => Some((id, "Dune")),
        _ => None,
    });
}

plugin!(routes);
