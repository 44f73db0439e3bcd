//! Finds, sets up and starts a throwaway MariaDB or MySQL.

use super::folder::{RunFolder, run};
use super::{Launch, find_program};
use crate::cache::CacheFolder;
use crate::upstream::UpstreamOptions;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use std::ffi::OsString;
use std::io;
use std::path::Path;

const PROGRAMS: [&str; 2] = ["mariadbd", "mysqld"];

const USUAL_FOLDERS: [&str; 7] = [
    "/usr/sbin",
    "/usr/libexec",
    "/usr/local/mysql/bin",
    "/opt/homebrew/opt/mariadb/bin",
    "/opt/homebrew/opt/mysql/bin",
    "/usr/local/opt/mariadb/bin",
    "/usr/local/opt/mysql/bin",
];

/// The user has no right on the server as a whole, such as FILE. The grant on `mysql` is the more
/// specific one, so it takes the place of the other there.
const SET_UP: &str = "create user stuntdb@localhost;
grant all on `%`.* to stuntdb@localhost;
grant select on mysql.* to stuntdb@localhost;
";

/// Nothing here has to outlast a crash, and small files are quick to copy. The two servers each skip
/// a `loose` option that only the other has.
const SETTINGS: [&str; 12] = [
    "--skip-networking",
    "--skip-log-bin",
    "--character-set-server=utf8mb4",
    "--default-time-zone=+00:00",
    "--local-infile=0",
    "--max-allowed-packet=1G",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-use-native-aio=0",
    "--innodb-log-file-size=8M",
    "--loose-mysqlx=off",
    "--loose-debug-no-sync",
    "--loose-innodb-flush-method=nosync",
];

pub(super) fn prepare(
    folder: &RunFolder,
    cache: &CacheFolder,
    options: &UpstreamOptions<'_>,
) -> io::Result<Launch> {
    let found = match options.local_bin {
        Some(given) => PROGRAMS.iter().map(|name| given.join(name)).find(|it| it.is_file()),
        None => find_program(&PROGRAMS, &USUAL_FOLDERS, |_| true),
    };
    let program = found.ok_or_else(|| {
        io::Error::other(
            "found neither mariadbd nor mysqld; install one, as with `apt install mariadb-server` or \
             `brew install mariadb`, or name its folder with --local-bin",
        )
    })?;
    let program = program.canonicalize()?;
    let server = folder.reachable(&program, program.ancestors().nth(2).unwrap_or(&program))?;
    let data = folder
        .data(cache, (&program, &SETTINGS.concat()), |data| initialize(folder, &server, data))?;
    let (socket, set_up) = (folder.path.join("socket"), folder.write("set-up.sql", SET_UP)?);
    let mut command = vec![server.into(), "--no-defaults".into()];
    let paths = [
        ("datadir", &data),
        ("socket", &socket),
        ("init-file", &set_up),
        ("secure-file-priv", &data),
    ];
    command.extend(paths.map(|(name, path)| option(name, path)));
    command.extend(SETTINGS.map(OsString::from));
    command.push(format!("--max-connections={}", options.limits.connections + 10).into());
    let socket = percent_encode(socket.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    Ok(Launch {
        command,
        signal: "KILL",
        url: format!("mysql://stuntdb@localhost?socket={socket}&password="),
    })
}

fn option(name: &str, path: &Path) -> OsString {
    [format!("--{name}=").as_ref(), path.as_os_str()].into_iter().collect()
}

fn initialize(folder: &RunFolder, server: &Path, data: &Path) -> io::Result<()> {
    let mut command = folder.command(server);
    let is_mariadb =
        run(folder.command(server).args(["--no-defaults", "--version"]), "")?.contains("MariaDB");
    if is_mariadb {
        let root = server.ancestors().nth(2).unwrap_or(server);
        let places =
            ["bin/mariadb-install-db", "scripts/mariadb-install-db", "bin/mysql_install_db"];
        let installer = places.iter().map(|place| root.join(place)).find(|it| it.is_file());
        command = folder
            .command(installer.ok_or_else(|| {
                io::Error::other("found no mariadb-install-db beside the server")
            })?);
    }
    command.arg("--no-defaults").arg(option("datadir", data));
    command.args(if is_mariadb {
        &["--skip-test-db", "--force"][..]
    } else {
        &["--initialize-insecure"]
    });
    run(command.args(SETTINGS), "").map(drop)
}
