//! Closures that keep the table `books` of `scenario/`, as far as the conversations use it.

use stuntdb::{Database, Kind, Request, Response, Route, SqlError, Value};

/// A title, and a cover in hexadecimal.
type Book = (String, Option<String>);

fn key(request: &Request<'_>) -> String {
    request.statement().value("id").unwrap().to_string()
}

fn insert(request: &Request<'_>) -> Result<Response, SqlError> {
    let of = |name| request.statement().arguments().filter(move |it| it.column == Some(name));
    let (mut keys, mut covers) = (Vec::new(), of("cover"));
    for title in of("title") {
        let Some(title) = title.value.as_str() else { return Ok(Response::pass()) };
        let id = request.next_id("books")?;
        if request.scan::<Book>("books")?.iter().any(|(_, (other, _))| other == title) {
            return Err(SqlError::new("23505", "duplicate title"));
        }
        let cover = match covers.next().map(|cover| cover.value) {
            Some(Value::Binary(bytes)) => Some(hex::encode(bytes)),
            None | Some(Value::Null) => None,
            Some(other) => panic!("a cover of {other}"),
        };
        request.put("books", &id.to_string(), &(title, cover))?;
        keys.push([Value::from(title), Value::from(id as i64)]);
    }
    Ok(Response::rows(keys))
}

fn find(request: &Request<'_>) -> Result<Response, SqlError> {
    let row = |(title, cover): Book| {
        [Value::from(key(request)), title.into(), cover.map(|it| hex::decode(it).unwrap()).into()]
    };
    Ok(Response::rows(request.get("books", &key(request))?.map(row)))
}

fn update(request: &Request<'_>) -> Result<Response, SqlError> {
    let Some((_, cover)) = request.get::<Book>("books", &key(request))? else {
        return Ok(Response::count(0));
    };
    let title = request.statement().value("title").unwrap().as_str();
    request.put("books", &key(request), &(title, cover)).map(|()| Response::count(1))
}

pub fn keep(database: &Database) {
    let inserts = Route::table("books").kind(Kind::Insert).columns(["title text", "id int8"]);
    database.route(inserts, insert).unwrap();
    let finds = Route::regex("^select id( as number)?, title, cover from books where id = [$]1$");
    database.route(finds, find).unwrap();
    database.route(Route::table("books").kind(Kind::Update), update).unwrap();
    let delete =
        |request: &Request<'_>| Ok(Response::count(request.delete("books", &key(request)).into()));
    database.route(Route::table("books").kind(Kind::Delete), delete).unwrap();
    let count =
        |request: &Request<'_>| Ok(Response::rows([[request.scan::<Book>("books")?.len() as i64]]));
    database.route(Route::sql("select count(*) from books"), count).unwrap();
}
