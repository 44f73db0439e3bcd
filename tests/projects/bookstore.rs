//! What the drivers' scenario leaves out.

use super::{refusal, rows};
use crate::support::{Served, assert_contains, connect, guests};

#[tokio::test]
async fn an_update_finds_its_arguments_by_column_in_any_order() {
    let scenario = guests::example("bookstore");
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("test")).await;
    for (set, expected) in
        [("title = 'A', author = 'B'", "A|B"), ("author = 'C', title = 'D'", "D|C")]
    {
        let sql = format!("update books set {set} where id = 2 returning title, author");
        assert_eq!(rows(&client, &sql).await, [expected]);
    }
}

#[tokio::test]
async fn the_bookstore_searches_changes_and_refuses_what_it_does_not_know() {
    let scenario = guests::example("bookstore");
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("test")).await;
    let unnested = "insert into books (title, author, price) select * from \
                    unnest('{I,II}'::text[], '{A,B}'::text[], '{1,2}'::numeric[]) returning id";
    let answers: [(&str, &[&str]); 19] = [
        ("select * from books where id = 3", &["3|Hyperion|Dan Simmons|NULL|12.00|1989-05-26"]),
        ("select title from books where published >= '1984-07-01'", &["Neuromancer", "Hyperion"]),
        (
            "select id from books where published > '1970-01-01' and published < '1985-01-01'",
            &["2"],
        ),
        ("select b.id from books b order by b.published desc limit 2 offset 1", &["2", "1"]),
        ("select id from books where id in (3, 1, 3, 9)", &["1", "3"]),
        ("select id from books where id = any('{2,3}')", &["2", "3"]),
        ("select id from books where isbn = null", &[]),
        ("call discount('Frank Herbert', 50)", &[]),
        ("select price, id from books where id = 1", &["5.00|1"]),
        ("update books set title = 'Emma' where title = 'Dune' returning id, title", &["1|Emma"]),
        ("delete from books where author = 'Dan Simmons' returning id", &["3"]),
        (unnested, &["4", "5"]),
        ("select count(*) from books", &["4"]),
        ("select id from books where id = 1 or title = 'I'", &["1", "4"]),
        ("select id from books where isbn is null", &["4", "5"]),
        ("select id from books where id > 4", &["5"]),
        ("select id from books order by title", &["1", "4", "5", "2"]),
        (
            "insert into books (id, title, author, price) values (1, 'I', 'A', 1) on conflict do nothing returning id",
            &[],
        ),
        (
            "select author, count(*), sum(price) from books group by author order by author",
            &["A|1|1.00", "B|1|2.00", "Frank Herbert|1|5.00", "William Gibson|1|8.50"],
        ),
    ];
    for (sql, expected) in answers {
        assert_eq!(rows(&client, sql).await, expected, "{sql}");
    }
    let refused = [
        ("call discount('Frank Herbert', 101)", "22023"),
        ("insert into books (title, price) values ('I', 1)", "23502"),
        ("insert into books (id, title, author, price) values (1, 'I', 'A', 1)", "23505"),
        ("select max(price) from books", "no handler answers"),
        ("update books set price = price * 2 where id = 1", "no handler answers"),
    ];
    for (sql, expected) in refused {
        assert_contains(&refusal(&client, sql).await, &[expected]);
    }
}
