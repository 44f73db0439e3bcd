//! A connection's settings.

use super::Profile;
use crate::sql::SqlError;
use jiff::tz::TimeZone;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

/// Bytes of names and values on one connection. Real applications set a few hundred.
const MOST_BYTES: usize = 1 << 20;

/// The settings, with those that the engine acts on read ahead of time.
#[derive(Clone)]
struct Values {
    texts: BTreeMap<Arc<str>, Arc<str>>,
    zone: TimeZone,
    timeout: Option<Duration>,
    autocommit: bool,
}

impl Values {
    fn put(&mut self, profile: &dyn Profile, name: &str, value: &str) {
        match name {
            "timezone" => self.zone = profile.zone(value).unwrap_or(TimeZone::UTC),
            "statement_timeout" => self.timeout = duration(value).filter(|time| !time.is_zero()),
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
    now: Arc<Values>,
    /// What outlasts the transaction, if that is not `now`.
    lasting: Option<Arc<Values>>,
    /// What RESET goes back to, if that is not `now`.
    initial: Option<Arc<Values>>,
    profile: &'static dyn Profile,
}

impl Settings {
    /// Takes the values as they are.
    pub(super) fn new(
        profile: &'static dyn Profile,
        fixed: impl IntoIterator<Item = (String, String)>,
    ) -> Self {
        let mut values =
            Values { texts: BTreeMap::new(), zone: TimeZone::UTC, timeout: None, autocommit: true };
        for (name, value) in fixed {
            values.put(profile, &name.to_lowercase(), &value);
        }
        Self { now: Arc::new(values), lasting: None, initial: None, profile }
    }

    /// `own` are taken as they are; `asked` come from the client and are checked.
    pub(super) fn for_login(
        mut self,
        own: &[(&str, &str)],
        asked: &[(String, String)],
    ) -> Result<Self, SqlError> {
        let values = Arc::make_mut(&mut self.now);
        own.iter().for_each(|(name, value)| values.put(self.profile, name, value));
        for (name, value) in asked {
            let name = name.to_lowercase();
            let current = values.texts.get(name.as_str()).map(|text| &**text);
            let value = self.profile.check_setting(&name, value, current)?;
            values.put(self.profile, &name, &value);
        }
        Ok(self)
    }

    /// By lower-case name. Also has `user`, `database` and `dialect`, and the host's `--set` values.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.now.texts.get(name).map(|text| &**text)
    }

    /// In order of name.
    pub(crate) fn all(&self) -> Vec<(&str, &str)> {
        self.now.texts.iter().map(|(name, value)| (&**name, &**value)).collect()
    }

    /// Checked by the profile. None is the default.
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
            return Err(SqlError::new("54000", "a connection's settings may hold at most 1MiB"));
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

    /// True if nothing has changed since `earlier` was cloned. One pointer comparison.
    pub(crate) fn same(&self, earlier: &Self) -> bool {
        Arc::ptr_eq(&self.now, &earlier.now)
    }

    pub(crate) fn zone(&self) -> &TimeZone {
        &self.now.zone
    }

    pub(super) fn statement_timeout(&self) -> Option<Duration> {
        self.now.timeout
    }

    pub(super) fn autocommit(&self) -> bool {
        self.now.autocommit
    }

    pub(super) fn forget_local(&mut self) {
        if let Some(lasting) = self.lasting.take() {
            self.now = lasting;
        }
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
