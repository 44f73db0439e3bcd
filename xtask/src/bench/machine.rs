//! Cores, memory and clocks, as Linux reports them.

use anyhow::{Context, Result, bail};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
use std::fs;
use std::time::{Duration, Instant};

/// Long enough for a cold build on a busy machine.
const PATIENCE: Duration = Duration::from_secs(600);

/// While it lives, this thread and all that it starts share one core.
pub struct Pinned(CpuSet);

pub fn pin() -> Result<Pinned> {
    let before = sched_getaffinity(None)?;
    // The first core is the one that takes most interrupts.
    let last = (0..CpuSet::MAX_CPU).rfind(|&core| before.is_set(core));
    let mut one = CpuSet::new();
    one.set(last.context("no core to run on")?);
    sched_setaffinity(None, &one)?;
    Ok(Pinned(before))
}

impl Drop for Pinned {
    fn drop(&mut self) {
        let _ = sched_setaffinity(None, &self.0);
    }
}

/// A thousand connections need more open files than the usual soft limit.
pub fn allow_many_files() -> Result<()> {
    let maximum = getrlimit(Resource::Nofile).maximum;
    Ok(setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum })?)
}

/// The value on a `name: value` line of a file in /proc.
fn field(file: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(file).with_context(|| format!("reading {file}"))?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = fields
        .find(|(key, _)| key.trim() == name)
        .with_context(|| format!("no {name} in {file}"))?;
    Ok(value.trim().to_owned())
}

pub fn megabytes(file: &str, name: &str) -> Result<f64> {
    Ok(field(file, name)?.trim_end_matches(" kB").parse::<f64>()? * 1024.0 / 1e6)
}

pub fn describe() -> Result<String> {
    let processor = field("/proc/cpuinfo", "model name");
    Ok(format!(
        "{} cores of {}, {:.0} GB, Linux {}",
        std::thread::available_parallelism()?,
        processor.as_deref().unwrap_or(std::env::consts::ARCH),
        megabytes("/proc/meminfo", "MemTotal")? / 1000.0,
        fs::read_to_string("/proc/sys/kernel/osrelease")?.trim(),
    ))
}

/// In milliseconds. What the work returns is dropped once the clock has stopped.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    let _made = work()?;
    Ok(start.elapsed().as_secs_f64() * 1000.0)
}

/// Asks until `probe` gives a value, and often enough not to blur a time.
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        if let Some(value) = probe()? {
            return Ok(value);
        }
        std::thread::sleep(start.elapsed() / 100 + Duration::from_micros(500));
    }
    bail!("gave up waiting for {what}")
}
