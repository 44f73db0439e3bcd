//! `version-1/` and `version-2/` hold files as users have them. They are never edited: every later
//! release must answer from them as this one does.

use crate::stubs::client::Client;
use crate::support::{Served, root};

#[test]
fn files_of_format_version_1_keep_their_meaning() {
    let server = Served::start(&root().join("tests/recording/version-1"), &[]);
    let client = Client::new(&server.url("test"));
    let (count, insert) = ("select count(*) from notes", "insert into books (id) values (1)");
    client.assert_answers(&[
        ("select id, title from books where id = 1", "1|Dune"),
        ("select id, title from books where id = 19", "10|no"),
        ("select id, title from books where id = 20", ""),
        ("select id from books where title = 'Dune'", "1"),
        ("select note, price from books", "|9.50\n∅|∅"),
        (insert, "error 23505 taken / Twice. / books_pkey"),
        (insert, "count 1"),
        ("vacuum", "count 0"),
        ("select * from stuntdb.rows('users')", r#"1|{"id":1,"name":"007","admin":true}"#),
        (
            "select * from stuntdb.rows('books')",
            r#"1|{"id":1,"title":"Dune","note":"","price":"9.50"}
2|{"id":2,"title":"Emma, \"a novel\"","note":null,"price":null}"#,
        ),
        ("show server_version", "15.4 (Debian 15.4-1)"),
        ("insert into notes (added, mood) values ('2030-01-01 00:00:00', 'sad') returning id", "7"),
        ("select * from words", "1|∅\n2|\n3|NULL"),
        (count, "0"),
        (count, "0"),
        (count, "1"),
        (count, "1"),
        ("select mood, cover, price from notes where email = 'a@b.c'", "no|\\x00ff|1.50\n∅|∅|∅"),
        ("select * from later where id = 5", r#"error 42P01 relation "later" does not exist"#),
        ("call stuntdb.verify()", "count 0"),
    ]);
    client.unmatched("select mood, cover, price from notes where email = 'x@b.c'");
    client.unmatched("delete from notes where id = 1");
    client.assert_answers(&[("truncate books", "closed")]);
}

#[test]
fn recordings_of_format_version_2_keep_their_meaning() {
    let server = Served::start(&root().join("tests/recording/version-2"), &[]);
    let (client, count) = (Client::new(&server.url("test")), "select count(*) from notes");
    let mut last_key = 0;
    for _ in 0..2 {
        let (word, now) = (format!("{:032x}", fastrand::u128(..)), jiff::Timestamp::now());
        let insert =
            format!("insert into notes (word, given) values ('{word}', '{now}') returning id");
        client.assert_answers(&[(count, "0"), ("begin", "count 0")]);
        let key: u32 = client.ask(&insert).parse().unwrap();
        assert!(key > std::mem::replace(&mut last_key, key));
        client.assert_answers(&[
            (
                &format!("select id, word from notes where word = '{word}'"),
                &format!("{key}|{word}"),
            ),
            (count, "1"),
        ]);
        let refused = client.ask(&format!("insert into notes (word) values ('{word}')"));
        assert!(refused.starts_with("error 23505") && refused.contains(&word), "{refused}");
        client.assert_answers(&[("rollback", "count 0")]);
    }
    assert!(client.ask("select '$5', n from generate_series(1, 51) n").ends_with("$5|50\n$5|51"));
}
