//! When a stub answers, and how late: `after`, `chance`, `times` and `delay_ms`.

use crate::Limits;
use crate::files::{Content, LineError, Node};
use std::time::Duration;

pub(crate) struct Schedule {
    /// It lets this many statements pass first.
    after: u64,
    chance: Option<f64>,
    pub times: Option<u64>,
    /// The least and the most milliseconds that it waits.
    delay: [u64; 2],
}

/// What one stub has done in one database.
#[derive(Default)]
pub(super) struct Turns {
    fitted: u64,
    pub answered: u64,
}

impl Schedule {
    pub(super) fn read(
        [after, chance, times, delay]: [Option<&Node<'_>>; 4],
        limits: &Limits,
    ) -> Result<Self, LineError> {
        let chance = chance.map(|node| {
            let share = node
                .spelling()
                .and_then(|text| text.parse().ok())
                .filter(|it| (0.0..=1.0).contains(it));
            share.ok_or_else(|| node.fault("`chance` must be a number from 0 to 1, such as 0.25"))
        });
        let times = times.map(|times| match times.number("`times`")? {
            0 => Err(times.fault("`times` must be 1 or more; to assert that a statement never ran, use stuntdb.count()")),
            number => Ok(number),
        });
        Ok(Self {
            after: after.map_or(Ok(0), |node| node.number("`after`"))?,
            chance: chance.transpose()?,
            times: times.transpose()?,
            delay: delay.map_or(Ok([0; 2]), |node| read_delay(node, limits.delay))?,
        })
    }

    /// Whether it answers every statement that fits.
    pub(super) fn is_always(&self) -> bool {
        self.after == 0 && self.chance.is_none() && self.times.is_none()
    }

    pub(crate) fn has_only_times(&self) -> bool {
        self.after == 0 && self.chance.is_none() && self.delay[0] == self.delay[1]
    }

    /// Whether every turn is like the first.
    pub(super) fn is_fixed(&self) -> bool {
        self.has_only_times() && self.times.is_none()
    }

    pub(super) fn least_delay(&self) -> Duration {
        Duration::from_millis(self.delay[0])
    }

    /// Counts a statement that fits, and gives the delay if the stub is to answer it.
    ///
    /// The draws follow from the seed, the stub and the turn alone. So a database gets the same ones
    /// whatever its name is, and whatever other tests do meanwhile.
    pub(super) fn take_turn(
        &self,
        turns: &mut Turns,
        (seed, file, route): (u64, &str, usize),
    ) -> Option<Duration> {
        turns.fitted += 1;
        let hash = blake3::hash(format!("{seed} {file} {route} {}", turns.fitted).as_bytes());
        let (draws, _) = hash.as_bytes().as_chunks();
        let [luck, wait] = [draws[0], draws[1]].map(u64::from_le_bytes);
        let is_lucky =
            self.chance.is_none_or(|chance| f64::from(luck as u32) < chance * 2f64.powi(32));
        if turns.fitted <= self.after
            || !is_lucky
            || self.times.is_some_and(|times| turns.answered >= times)
        {
            return None;
        }
        turns.answered += 1;
        Some(Duration::from_millis(
            self.delay[0] + wait % (self.delay[1] - self.delay[0]).saturating_add(1),
        ))
    }

    pub(super) fn explain_pass(&self) -> Option<String> {
        let reasons = [
            (self.after > 0).then(|| format!("waits for `after: {}`", self.after)),
            self.chance.map(|chance| format!("lost its `chance: {chance}`")),
            self.times.map(|times| format!("has used up its `times: {times}`")),
        ];
        reasons.into_iter().flatten().reduce(|one, next| format!("{one}, or {next}"))
    }
}

fn read_delay(node: &Node<'_>, limit: Duration) -> Result<[u64; 2], LineError> {
    let ends = match &node.content {
        Content::Scalar(..) => [Some(node); 2],
        Content::Map(_) => node.fields("a range", ["min", "max"])?,
        Content::List(ends) => [ends.first(), ends.get(1).filter(|_| ends.len() == 2)],
    };
    let [Some(least), Some(most)] = ends else {
        return Err(node.fault("a range for `delay_ms` is {min: 10, max: 50}"));
    };
    let (least, most) = (least.number("`delay_ms`")?, most.number("`delay_ms`")?);
    if least > most {
        return Err(node.fault("the `min` of `delay_ms` is above its `max`"));
    }
    if Duration::from_millis(most) > limit {
        return Err(
            node.fault(format!("`delay_ms` is over the limit of {limit:?}; raise --max-delay"))
        );
    }
    Ok([least, most])
}
