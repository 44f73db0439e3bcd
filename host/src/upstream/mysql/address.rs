//! A `mysql://` URL.

use crate::upstream::decode;
use crate::upstream::tls::{SslMode, Trust};
use std::time::Duration;

/// The parts of the URL. This is not `Debug`, so that the password cannot reach a log.
#[derive(Clone)]
pub(super) struct MysqlAddress {
    pub host: String,
    pub port: u16,
    /// A Unix socket, in place of the host and port.
    pub socket: Option<String>,
    pub user: String,
    pub password: String,
    /// If this is `None`, each client gets the database that it names.
    pub database: Option<String>,
    pub connect_timeout: Duration,
    pub trust: Trust,
}

impl MysqlAddress {
    /// An error quotes none of the URL but a parameter's name.
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let escapes = "write a /, ? or # in the user name or password as %2F, %3F or %23";
        let url =
            url::Url::parse(text).map_err(|error| format!("is not valid ({error}); {escapes}"))?;
        let names_login = url.query_pairs().any(|(name, _)| name.contains('@'));
        if url.path().contains('@') || url.fragment().is_some() || names_login {
            return Err(format!("is not valid; {escapes}"));
        }
        let given =
            |part: &str| decode(part).map(|text| Some(text).filter(|text| !text.is_empty()));
        let password = given(url.password().unwrap_or_default())?;
        let host = given(url.host_str().unwrap_or_default().trim_matches(['[', ']']))?;
        let mut address = Self {
            host: host.unwrap_or_else(|| "localhost".to_owned()),
            port: url.port().unwrap_or(3306),
            socket: None,
            user: given(url.username())?.unwrap_or_else(|| "root".to_owned()),
            password: password.or_else(|| std::env::var("MYSQL_PWD").ok()).unwrap_or_default(),
            database: given(url.path().trim_start_matches('/'))?,
            connect_timeout: Duration::from_secs(30),
            trust: Trust::default(),
        };
        for (name, value) in url.query_pairs() {
            address.set(&name, value.into_owned())?;
        }
        Ok(address)
    }

    /// Drivers spell one name as `ssl-mode`, `ssl_mode` and `sslMode`.
    fn set(&mut self, name: &str, value: String) -> Result<(), String> {
        let invalid = || format!("has an invalid value for {name}");
        let plain = |text: &str| text.replace(['-', '_'], "").to_ascii_lowercase();
        match (plain(name).as_str(), plain(&value).as_str()) {
            ("user", _) => self.user = value,
            ("password", _) => self.password = value,
            ("socket" | "unixsocket", _) => self.socket = Some(value),
            ("connecttimeout", "0") => self.connect_timeout = Duration::MAX,
            ("connecttimeout", _) => {
                self.connect_timeout = Duration::from_secs(value.parse().map_err(|_| invalid())?);
            }
            ("sslmode", "disabled") => self.trust.mode = SslMode::Disable,
            ("sslmode", "preferred") => self.trust.mode = SslMode::Prefer,
            ("sslmode", "required") => self.trust.mode = SslMode::Require,
            ("sslmode", "verifyca") => self.trust.mode = SslMode::VerifyCa,
            ("sslmode", "verifyidentity") => self.trust.mode = SslMode::VerifyFull,
            ("sslmode", _) => return Err(invalid()),
            ("sslca", _) => self.trust.root_certificate = Some(value.into()),
            ("sslcert", _) => self.trust.certificate = Some(value.into()),
            ("sslkey", _) => self.trust.key = Some(value.into()),
            ("charset", _) => {}
            _ => {
                return Err(format!(
                    "has the parameter \"{name}\", which is not supported; leave it out"
                ));
            }
        }
        Ok(())
    }
}
