//! WASI as a plugin gets it: clocks, random numbers and output. The other interfaces link, so that
//! standard libraries load, but hold no file, socket, name look-up, argument or variable.

use super::output::{Channel, GuestOutput};
use super::runtime::SandboxOptions;
use crate::sql::{SqlError, SqlState};
use crate::text;
use ring::rand::{SecureRandom, SystemRandom};
use std::time::Duration;
use wasmtime::Result;
use wasmtime::component::{ResourceTable, ResourceTableError};
use wasmtime_wasi::p2::bindings::random::{insecure, insecure_seed, random};
use wasmtime_wasi::{HostWallClock, WasiCtx, WasiCtxView};

/// Made in the host, where no time slice ends, so it must take no more than about one.
const MOST_RANDOM_BYTES: usize = 4 << 20;

/// A plugin has no files or sockets, so it has use for only a handful of WASI handles.
pub(super) const MOST_HANDLES: usize = 1024;

pub(super) struct Wasi {
    context: WasiCtx,
    handles: ResourceTable,
    pub random: Random,
}

impl Wasi {
    pub(super) fn new(
        options: &SandboxOptions,
        plugin: &str,
        generation: u64,
        output: &GuestOutput,
    ) -> Result<Self, SqlError> {
        let mut context = WasiCtx::builder();
        context.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false);
        context.stdout(output.stream(Channel::Stdout)).stderr(output.stream(Channel::Stderr));
        if let Some(now) = options.now {
            // WASI has no time before 1970.
            context.wall_clock(StoppedClock(now.as_duration().try_into().unwrap_or_default()));
        }
        let mut handles = ResourceTable::new();
        handles.set_max_capacity(MOST_HANDLES);
        let random = Random::new(options.seed, plugin, generation)?;
        Ok(Self { context: context.build(), handles, random })
    }

    pub(super) fn view(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.context, table: &mut self.handles }
    }

    pub(super) fn withdraw_handles(&mut self) {
        self.handles = ResourceTable::new();
    }

    /// Whether a call failed on a handle that the host took away when its time was up.
    pub(super) fn was_withdrawn(error: &wasmtime::Error) -> bool {
        matches!(error.downcast_ref(), Some(ResourceTableError::NotPresent))
    }
}

struct StoppedClock(Duration);

impl HostWallClock for StoppedClock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(1)
    }

    fn now(&self) -> Duration {
        self.0
    }
}

/// BLAKE3's output stream. Unlike a library's default generator it is fixed by a specification,
/// so a seed gives the same numbers in every release.
pub(super) struct Random(blake3::OutputReader);

impl Random {
    /// The database's name is left out, so that a test may pick any.
    fn new(seed: Option<u64>, plugin: &str, generation: u64) -> Result<Self, SqlError> {
        let mut hasher = blake3::Hasher::new();
        match seed {
            Some(seed) => hasher.update(&seed.to_le_bytes()),
            None => {
                let mut entropy = [0; 32];
                let none =
                    |_| SqlError::new(SqlState::SYSTEM_ERROR, "the system gives no random numbers");
                SystemRandom::new().fill(&mut entropy).map_err(none)?;
                hasher.update(&entropy)
            }
        };
        Ok(Self(hasher.update(&generation.to_le_bytes()).update(plugin.as_bytes()).finalize_xof()))
    }

    fn bytes(&mut self, length: u64) -> Result<Vec<u8>> {
        if length > MOST_RANDOM_BYTES as u64 {
            let most = text::size(MOST_RANDOM_BYTES);
            let message = format!("the plugin asked for more than {most} of random bytes at once");
            return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message).into());
        }
        let mut bytes = vec![0; length as usize];
        self.0.fill(&mut bytes);
        Ok(bytes)
    }

    fn number(&mut self) -> u64 {
        let mut bytes = [0; 8];
        self.0.fill(&mut bytes);
        u64::from_le_bytes(bytes)
    }
}

impl random::Host for Random {
    fn get_random_bytes(&mut self, length: u64) -> Result<Vec<u8>> {
        self.bytes(length)
    }

    fn get_random_u64(&mut self) -> Result<u64> {
        Ok(self.number())
    }
}

impl insecure::Host for Random {
    fn get_insecure_random_bytes(&mut self, length: u64) -> Result<Vec<u8>> {
        self.bytes(length)
    }

    fn get_insecure_random_u64(&mut self) -> Result<u64> {
        Ok(self.number())
    }
}

impl insecure_seed::Host for Random {
    fn insecure_seed(&mut self) -> Result<(u64, u64)> {
        Ok((self.number(), self.number()))
    }
}
