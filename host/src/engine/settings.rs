//! A connection's settings.

use super::Profile;
use crate::sql::types::DateOrder;
use crate::sql::{SqlError, SqlState};
use jiff::tz::TimeZone;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

/// Bytes of names and values on one connection. Real applications set a few hundred.
const MOST_BYTES: usize = 1 << 20;

/// The settings, with those that the engine acts on read ahead of time.
#[derive(Clone)]
struct SettingValues {
    texts: BTreeMap<Arc<str>, Arc<str>>,
    zone: TimeZone,
    date_order: DateOrder,
    timeout: Option<Duration>,
    lock_timeout: Option<Duration>,
    autocommit: bool,
}

impl SettingValues {
    fn put(&mut self, profile: &dyn Profile, name: &str, value: &str) {
        match name {
            "timezone" => self.zone = profile.zone(value).unwrap_or(TimeZone::UTC),
            "datestyle" if value.contains("DMY") => self.date_order = DateOrder::Day,
            "datestyle" if value.contains("YMD") => self.date_order = DateOrder::Year,
            "datestyle" => self.date_order = DateOrder::Month,
            "statement_timeout" => self.timeout = duration(value).filter(|time| !time.is_zero()),
            "lock_timeout" => self.lock_timeout = duration(value).filter(|time| !time.is_zero()),
            "innodb_lock_wait_timeout" => {
                self.lock_timeout = value.parse().ok().map(Duration::from_secs)
            }
            "autocommit" => self.autocommit = !matches!(&*value.to_lowercase(), "0" | "off"),
            "default_transaction_isolation"
            | "default_transaction_read_only"
            | "default_transaction_deferrable" => {
                self.put(profile, name.trim_start_matches("default_"), value);
            }
            _ => {}
        }
        self.texts.insert(name.into(), value.into());
    }
}

fn duration(text: &str) -> Option<Duration> {
    match text.parse() {
        Ok(milliseconds) => Some(Duration::from_millis(milliseconds)),
        Err(_) => {
            let span: jiff::Span = text.parse().ok()?;
            span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok()
        }
    }
}

/// A connection's settings. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Settings {
    now: Arc<SettingValues>,
    /// What outlasts the transaction, if that is not `now`.
    lasting: Option<Arc<SettingValues>>,
    /// What RESET goes back to, if that is not `now`.
    initial: Option<Arc<SettingValues>>,
    profile: &'static dyn Profile,
}

impl Settings {
    /// Takes the values as they are.
    pub(super) fn new(
        profile: &'static dyn Profile,
        fixed: impl IntoIterator<Item = (String, String)>,
    ) -> Self {
        let mut values = SettingValues {
            texts: BTreeMap::new(),
            zone: TimeZone::UTC,
            date_order: DateOrder::default(),
            timeout: None,
            lock_timeout: None,
            autocommit: true,
        };
        for (name, value) in fixed {
            values.put(profile, &name.to_lowercase(), &value);
        }
        Self { now: Arc::new(values), lasting: None, initial: None, profile }
    }

    /// Adds the settings of a login. Those that the client `asked` for are checked, and a bad one is
    /// an error unless a real database `has_real_database` it.
    pub(super) fn for_login(
        mut self,
        own: &[(&str, &str)],
        asked: &[(String, String)],
        has_real_database: bool,
    ) -> Result<Self, SqlError> {
        let values = Arc::make_mut(&mut self.now);
        own.iter().for_each(|(name, value)| values.put(self.profile, name, value));
        for (name, value) in asked {
            let name = name.to_lowercase();
            let current = values.texts.get(name.as_str()).map(|text| &**text);
            match self.profile.check_setting(&name, value, current) {
                Ok(value) => values.put(self.profile, &name, &value),
                Err(_) if has_real_database => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self)
    }

    /// Looks a setting up by its lower-case name. The settings include `user`, `database`,
    /// `dialect` and the values of `--set`.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.now.texts.get(name).map(|text| &**text)
    }

    /// Lists the settings in order of name.
    pub(crate) fn all(&self) -> Vec<(&str, &str)> {
        self.now.texts.iter().map(|(name, value)| (&**name, &**value)).collect()
    }

    /// Changes a setting if the profile accepts the value. `None` asks for the default.
    pub(crate) fn set(
        &mut self,
        name: &str,
        value: Option<&str>,
        local: bool,
    ) -> Result<(), SqlError> {
        let default = self.initial.as_ref().unwrap_or(&self.now).texts.get(name);
        let value = value.or(default.map(|text| &**text)).unwrap_or_default();
        let value = self.profile.check_setting(name, value, self.get(name))?;
        let others = self.now.texts.iter().filter(|(other, _)| &***other != name);
        let held: usize = others.map(|(name, value)| name.len() + value.len() + 64).sum();
        if held + name.len() + value.len() > MOST_BYTES {
            return Err(SqlError::new(
                SqlState::PROGRAM_LIMIT_EXCEEDED,
                "a connection's settings may hold at most 1MiB",
            ));
        }
        // In PostgreSQL, a custom setting that is reset or runs out is empty, and no longer unknown.
        if self.get(name).is_none() && self.profile.rules().settings_roll_back {
            self.put(name, "", false);
            if let Some(initial) = &mut self.initial {
                Arc::make_mut(initial).put(self.profile, name, "");
            }
        }
        if local {
            self.lasting.get_or_insert_with(|| self.now.clone());
        }
        self.put(name, &value, local);
        Ok(())
    }

    /// Unchecked: what a real server reported, or a wire module's own bookkeeping.
    pub(crate) fn force(&mut self, name: &str, value: &str) {
        if self.lasting.is_some() || self.get(name) != Some(value) {
            self.put(name, value, false);
        }
    }

    fn put(&mut self, name: &str, value: &str, local: bool) {
        self.initial.get_or_insert_with(|| self.now.clone());
        Arc::make_mut(&mut self.now).put(self.profile, name, value);
        if let Some(lasting) = self.lasting.as_mut().filter(|_| !local) {
            Arc::make_mut(lasting).put(self.profile, name, value);
        }
    }

    /// Whether nothing has changed since `earlier` was cloned. This costs one pointer comparison.
    pub(crate) fn same(&self, earlier: &Self) -> bool {
        Arc::ptr_eq(&self.now, &earlier.now)
    }

    /// Lists the settings that differ from those of the login, apart from local ones.
    pub(crate) fn changed(&self) -> Vec<(&str, &str)> {
        let (now, Some(initial)) = (self.lasting.as_ref().unwrap_or(&self.now), &self.initial)
        else {
            return Vec::new();
        };
        let changed =
            now.texts.iter().filter(|(name, value)| initial.texts.get(*name) != Some(value));
        changed.map(|(name, value)| (&**name, &**value)).collect()
    }

    pub(crate) fn zone(&self) -> &TimeZone {
        &self.now.zone
    }

    pub(crate) fn date_order(&self) -> DateOrder {
        self.now.date_order
    }

    pub(super) fn statement_timeout(&self) -> Option<Duration> {
        self.now.timeout
    }

    pub(super) fn lock_timeout(&self) -> Option<Duration> {
        self.now.lock_timeout
    }

    /// Whether MySQL's clients are told that the server is MariaDB.
    pub(crate) fn is_mariadb(&self) -> bool {
        self.get("version").is_some_and(|version| version.contains("MariaDB"))
    }

    /// The schemas on PostgreSQL's search path, but the one named after the user.
    pub(crate) fn search_path(&self) -> impl Iterator<Item = &str> {
        let path = self.get("search_path").unwrap_or_default().split(',');
        path.map(|name| name.trim().trim_matches('"')).filter(|&name| !matches!(name, "" | "$user"))
    }

    pub(super) fn autocommit(&self) -> bool {
        self.now.autocommit
    }

    pub(super) fn forget_local(&mut self) {
        if let Some(lasting) = self.lasting.take() {
            self.now = lasting;
        }
    }

    /// Makes the present values those that RESET goes back to.
    pub(super) fn keep_as_initial(&mut self) {
        self.initial = None;
    }

    pub(super) fn reset(&mut self) {
        self.lasting = None;
        if let Some(initial) = self.initial.take() {
            let database = self.get("database").unwrap_or_default().to_owned();
            self.now = initial;
            self.force("database", &database);
        }
    }
}
