//! The worlds that one connection may be in, which follow its transaction.
//!
//! The recorder always knows the one world. Replay has several for as long as the writes so far fit
//! more than one recorded test.

use super::placeholders::Id;
use super::write_state::{Effect, Returns, World};
use crate::engine::{Connection, Timeline, Uncommitted};
use parking_lot::Mutex;
use rpds::VectorSync;
use std::any::Any;
use std::sync::Arc;

/// Each statement is tried in every world, so there must be a bound. It is reached only if this many
/// unnamed tests start with writes that differ in nothing but text which is not known to be random.
pub(super) const MOST_WORLDS: usize = 256;

/// A world, with the uncommitted writes that have led to it.
#[derive(Clone)]
pub(super) struct Branch {
    pub world: World,
    pub effects: VectorSync<Arc<Effect>>,
}

impl Branch {
    pub(super) fn then(&self, effect: Effect) -> Self {
        let mut world = self.world.clone();
        world.apply(&effect);
        Self { world, effects: self.effects.push_back(Arc::new(effect)) }
    }
}

/// The committed worlds of a database, which its timeline keeps.
type Committed = Option<Arc<Vec<World>>>;

#[derive(Clone)]
pub(super) struct History {
    pub timeline: Arc<Mutex<Timeline>>,
    returns: Arc<dyn Returns + Send + Sync>,
    /// The committed worlds that the branches start from.
    basis: Committed,
    /// There is at least one, and the likeliest is first.
    pub branches: Vec<Branch>,
    /// The id of the latest write that was not recorded, and the world that it found.
    pub missed: Option<(Id, World)>,
}

fn committed(timeline: &Timeline) -> Committed {
    timeline.state.clone()?.downcast().ok()
}

impl History {
    /// What the connection sees now.
    pub(super) fn of(
        connection: &Connection,
        timeline: Arc<Mutex<Timeline>>,
        returns: Arc<dyn Returns + Send + Sync>,
    ) -> Self {
        let own = connection
            .uncommitted
            .as_deref()
            .and_then(|it| (it as &dyn Any).downcast_ref::<Self>());
        let mut history = match own.filter(|own| Arc::ptr_eq(&own.timeline, &timeline)) {
            Some(own) => own.clone(),
            None => {
                // MySQL lets a client change its database in the middle of a transaction.
                own.inspect(|own| own.commit());
                Self {
                    timeline: timeline.clone(),
                    returns,
                    basis: None,
                    branches: Vec::new(),
                    missed: None,
                }
            }
        };
        history.catch_up(&timeline.lock());
        history
    }

    /// Whether nothing has been written to the connection's database.
    pub(super) fn is_untouched(connection: &Connection) -> bool {
        connection.uncommitted.is_none() && connection.timeline.lock().state.is_none()
    }

    /// Puts the uncommitted writes on top of what others have committed since.
    fn catch_up(&mut self, timeline: &Timeline) {
        let now = committed(timeline);
        if !self.branches.is_empty()
            && now.as_ref().map(Arc::as_ptr) == self.basis.as_ref().map(Arc::as_ptr)
        {
            return;
        }
        let start = [World::new(Id(timeline.was_created.into()))];
        let mut own = Vec::from_iter(
            self.branches.drain(..).map(|it| it.effects).filter(|it| !it.is_empty()),
        );
        own.extend(own.is_empty().then(VectorSync::default));
        for (effects, world) in own
            .iter()
            .flat_map(|it| {
                now.as_deref().map_or(&start[..], |it| it).iter().map(move |world| (it, world))
            })
            .take(MOST_WORLDS)
        {
            let mut world = world.clone();
            effects.iter().for_each(|effect| world.apply(effect));
            self.branches.push(Branch { world, effects: effects.clone() });
        }
        self.basis = now;
    }

    /// Has the connection go on in these branches, until its transaction ends.
    pub(super) fn go_on(self, branches: Vec<Branch>, connection: &mut Connection) {
        connection.uncommitted = Some(Arc::new(Self { branches, ..self }));
    }

    /// Commits, and goes back to any earlier states that this has brought about again.
    pub(super) fn settle(mut self) {
        let timeline = self.timeline.clone();
        let mut timeline = timeline.lock();
        self.catch_up(&timeline);
        let mut worlds = Vec::from_iter(self.branches.into_iter().map(|it| it.world));
        worlds.iter_mut().for_each(|world| world.settle(&*self.returns));
        // Worlds that have been cleaned up are one again.
        let mut seen = foldhash::HashSet::default();
        let is_alone = worlds.len() == 1;
        worlds.retain(|world| is_alone || seen.insert(world.whole_key()));
        timeline.state = Some(Arc::new(worlds));
    }
}

impl Uncommitted for History {
    fn commit(&self) {
        self.clone().settle();
    }
}
