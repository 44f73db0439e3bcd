//! A connection URL, read as libpq reads it.

use crate::upstream::decode;
use crate::upstream::tls::{SslMode, Trust};
use std::time::Duration;

/// Parameters that tune libpq and change nothing that we can see.
const IGNORED: [&str; 11] = [
    "client_encoding",
    "fallback_application_name",
    "gssencmode",
    "keepalives",
    "keepalives_count",
    "keepalives_idle",
    "keepalives_interval",
    "sslcompression",
    "sslnegotiation",
    "sslsni",
    "tcp_user_timeout",
];

/// The parts of the URL. This is not `Debug`, so that the password cannot reach a log.
#[derive(Clone)]
pub(super) struct PostgresAddress {
    /// The hosts are tried in order. One that begins with `/` is the folder of a Unix socket.
    pub hosts: Vec<(String, u16)>,
    pub user: String,
    pub password: Option<String>,
    pub database: Option<String>,
    /// Further start-up parameters.
    pub parameters: Vec<(String, String)>,
    pub connect_timeout: Duration,
    pub trust: Trust,
}

impl PostgresAddress {
    /// Reads what follows `postgres://`. An error quotes none of it but a parameter's name.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let authority = text.split('/').next().unwrap_or_default();
        let (login, rest) = match authority.rsplit_once('@') {
            Some((login, _)) => (login, &text[login.len() + 1..]),
            None => ("", text),
        };
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        let pairs: Vec<_> = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, ""))).collect();
        if database.contains('@') || pairs.iter().any(|(name, _)| name.contains('@')) {
            return Err("has a / in its user name or password; write it as %2F".into());
        }
        let given = |part, variable| -> Result<Option<String>, String> {
            Ok(Some(decode(part)?).filter(|text| !text.is_empty()).or(std::env::var(variable).ok()))
        };
        let mut address = Self {
            hosts: hosts.split(',').map(host).collect::<Result<_, _>>()?,
            user: given(user, "PGUSER")?
                .or(std::env::var("USER").ok())
                .unwrap_or("postgres".into()),
            password: given(password, "PGPASSWORD")?,
            database: Some(decode(database)?).filter(|name| !name.is_empty()),
            parameters: Vec::new(),
            connect_timeout: Duration::from_secs(30),
            trust: Trust::default(),
        };
        for (name, value) in pairs {
            address.set(name, decode(value)?)?;
        }
        if address.trust.mode >= SslMode::VerifyCa && address.trust.root_certificate.is_none() {
            let usual = dirs::home_dir().map(|home| home.join(".postgresql/root.crt"));
            address.trust.root_certificate = usual.filter(|path| path.exists());
        }
        Ok(address)
    }

    /// As in libpq, the database is named like the user unless the URL names it.
    pub(super) fn database(&self) -> &str {
        self.database.as_ref().unwrap_or(&self.user)
    }

    fn set(&mut self, name: &str, value: String) -> Result<(), String> {
        let invalid = || format!("has an invalid value for {name}");
        match (name, value.as_str()) {
            ("host", _) => self.hosts.iter_mut().for_each(|(host, _)| host.clone_from(&value)),
            ("port", _) => {
                let number = value.parse().map_err(|_| invalid())?;
                self.hosts.iter_mut().for_each(|(_, port)| *port = number);
            }
            ("user", _) => self.user = value,
            ("password", _) => self.password = Some(value),
            ("dbname", _) => self.database = Some(value),
            ("application_name" | "options", _) => self.parameters.push((name.to_owned(), value)),
            ("connect_timeout", "0") => self.connect_timeout = Duration::MAX,
            ("connect_timeout", _) => {
                self.connect_timeout = Duration::from_secs(value.parse().map_err(|_| invalid())?);
            }
            ("sslmode", "disable") => self.trust.mode = SslMode::Disable,
            ("sslmode", "allow" | "prefer") => self.trust.mode = SslMode::Prefer,
            ("sslmode", "require") | ("ssl", "true") => self.trust.mode = SslMode::Require,
            ("sslmode", "verify-ca") => self.trust.mode = SslMode::VerifyCa,
            ("sslmode", "verify-full") => self.trust.mode = SslMode::VerifyFull,
            ("sslrootcert", _) => self.trust.root_certificate = Some(value.into()),
            ("sslcert", _) => self.trust.certificate = Some(value.into()),
            ("sslkey", _) => self.trust.key = Some(value.into()),
            ("channel_binding", "disable" | "prefer") | ("target_session_attrs", "any") => {}
            ("channel_binding", "require") => self.trust.binds_channel = true,
            ("sslmode" | "ssl" | "channel_binding", _) => return Err(invalid()),
            _ if IGNORED.contains(&name) => {}
            _ => {
                return Err(format!(
                    "has the parameter \"{name}\", which is not supported; leave it out"
                ));
            }
        }
        Ok(())
    }
}

fn host(text: &str) -> Result<(String, u16), String> {
    let (name, port) = match text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((name, port)) => (name, port.strip_prefix(':').unwrap_or(port)),
        None => text.split_once(':').unwrap_or((text, "")),
    };
    let port = match port {
        "" => 5432,
        _ => port.parse().map_err(|_| "has an invalid port; write a / in a password as %2F")?,
    };
    Ok((if name.is_empty() { "localhost".to_owned() } else { decode(name)? }, port))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_url_is_read() {
        let url = "me:p%40ss?w@rd@one:1,[::1],%2Frun/my%20db?sslmode=verify-ca&options=-c%20a%3Db";
        let address = PostgresAddress::parse(url).unwrap();
        let hosts = [("one".to_owned(), 1), ("::1".to_owned(), 5432), ("/run".to_owned(), 5432)];
        assert_eq!(address.hosts, hosts);
        assert_eq!((&*address.user, address.password.as_deref()), ("me", Some("p@ss?w@rd")));
        assert_eq!(address.database.as_deref(), Some("my db"));
        assert_eq!(address.trust.mode, SslMode::VerifyCa);
        assert_eq!(address.parameters, [("options".to_owned(), "-c a=b".to_owned())]);
    }

    #[test]
    fn an_error_shows_no_part_of_a_password() {
        for url in
            ["me:hunter/2@h/db", "me:1/hunter@h", "me:1/?hunter@h", "me:hunter", "me:hunter%ff@h"]
        {
            let error = PostgresAddress::parse(url).err().unwrap();
            assert!(!error.contains("hunter"), "{error}");
        }
    }
}
