//! The least that a server can do: read a request, and answer canned bytes in one write.

use crate::bench::client::frame;
use crate::bench::{books, load};
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::thread;

/// The name, type OID and size of each column.
const COLUMNS: [(&str, u32, i16); 4] =
    [("id", 20, 8), ("title", 25, -1), ("author", 25, -1), ("pages", 23, 4)];

/// Gives its port. Its threads last as long as this process, idle unless a client is there.
pub fn start() -> io::Result<u16> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let port = listener.local_addr()?.port();
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            thread::spawn(move || serve(socket));
        }
    });
    Ok(port)
}

/// The answer to each type of message.
fn answers() -> Vec<Vec<u8>> {
    let width = (COLUMNS.len() as u16).to_be_bytes();
    let (mut columns, mut cells) = (width.to_vec(), width.to_vec());
    for ((name, oid, size), cell) in COLUMNS.iter().zip(books::row(load::CHECKED).split(',')) {
        let (no_table, no_modifier, text) = ([0; 7], [0xff; 4], [0; 2]);
        let (oid, size) = (oid.to_be_bytes(), size.to_be_bytes());
        columns.extend([name.as_bytes(), &no_table, &oid, &size, &no_modifier, &text].concat());
        cells.extend([&(cell.len() as u32).to_be_bytes(), cell.as_bytes()].concat());
    }
    let (description, ready) = (frame(b"T", &columns), frame(b"Z", b"I"));
    let row = [frame(b"D", &cells), frame(b"C", b"SELECT 1\0")].concat();
    let mut answers = vec![Vec::new(); 256];
    for (kind, answer) in [
        (b'Q', [&description[..], &row, &ready].concat()),
        (b'P', frame(b"1", b"")),
        (b'B', frame(b"2", b"")),
        (b'D', description),
        (b'E', row),
        (b'S', ready),
    ] {
        answers[usize::from(kind)] = answer;
    }
    answers
}

fn serve(mut socket: TcpStream) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let (answers, mut input, mut output) = (answers(), [0; 4096], Vec::new());
    // Its clients send each request whole, in one small write.
    let _startup = socket.read(&mut input)?;
    let version = frame(b"S", b"server_version\x0015.0\0");
    socket.write_all(&[frame(b"R", &[0; 4]), version, frame(b"Z", b"I")].concat())?;
    while let length @ 1.. = socket.read(&mut input)? {
        let mut rest = &input[..length];
        while let Some(&[kind, a, b, c, d]) = rest.first_chunk() {
            output.extend_from_slice(&answers[usize::from(kind)]);
            rest = rest.get(1 + u32::from_be_bytes([a, b, c, d]) as usize..).unwrap_or_default();
        }
        socket.write_all(&output)?;
        output.clear();
    }
    Ok(())
}
