//! The plugin's exports: the only place where the interface's types meet the SDK's.

pub(crate) mod incoming;
mod outgoing;

use crate::bindings::exports::stuntdb::plugin::handler::Guest;
use crate::bindings::stuntdb::plugin::types as wit;
use crate::prepared::Prepared;
use crate::{Kind, Route, Routes, failure};
use std::cell::RefCell;
use std::marker::PhantomData;

/// Makes the crate a plugin, whose routes are declared by the given `fn(&mut Routes)`.
#[macro_export]
macro_rules! plugin {
    ($declare:expr) => {
        const _: () = {
            struct StuntdbRoutes;

            impl $crate::__private::Plugin for StuntdbRoutes {
                const DECLARE: fn(&mut $crate::Routes) = $declare;
            }

            type StuntdbExports = $crate::__private::Exported<StuntdbRoutes>;

            // A native build, as for unit tests, has nothing to export to.
            #[cfg(target_family = "wasm")]
    $crate::__private::export!(StuntdbExports with_types_in $crate::__private);
            let _ = <StuntdbRoutes as $crate::__private::Plugin>::DECLARE;
            let _: Option<StuntdbExports> = None;
        };
    };
}

/// What `plugin!` implements.
pub trait Plugin {
    /// Declares the routes.
    const DECLARE: fn(&mut Routes);
}

/// The `handler` interface of a plugin.
pub struct Exported<P>(PhantomData<P>);

/// A form that the host has prepared.
struct Slot {
    route: usize,
    prepared: Prepared,
}

struct Instance {
    routes: Vec<Route>,
    slots: Vec<Option<Slot>>,
}

thread_local! {
    static INSTANCE: RefCell<Instance> =
        const { RefCell::new(Instance { routes: Vec::new(), slots: Vec::new() }) };
}

// The host calls `routes` first on each instance, and only ever names a route that it got.
impl<P: Plugin> Guest for Exported<P> {
    fn routes() -> Vec<wit::Route> {
        if cfg!(target_family = "wasm") {
            failure::report_panics();
        }
        let Routes(routes) = Routes::declared_by(P::DECLARE);
        let declared = routes.iter().map(outgoing::route).collect();
        INSTANCE.set(Instance { routes, slots: Vec::new() });
        declared
    }

    fn prepare(slot: u32, form: wit::Form) {
        INSTANCE.with_borrow_mut(|Instance { routes, slots }| {
            let (slot, route) = (slot as usize, form.route as usize);
            slots.resize_with(slots.len().max(slot + 1), || None);
            let prepared = Prepared::new(&routes[route], incoming::statement(form));
            slots[slot] = Some(Slot { route, prepared });
        });
    }

    fn describe(given: wit::Statement) -> Option<wit::Shape> {
        outgoing::shape(with_slot(&given, |prepared, route| route.shape_of(&prepared.statement)))
    }

    fn handle(given: wit::Statement) -> Option<wit::Response> {
        outgoing::response(with_slot(&given, Prepared::handle))
    }
}

/// Works on the statement's slot, which has its values for that long.
fn with_slot<T>(given: &wit::Statement, work: impl FnOnce(&mut Prepared, &mut Route) -> T) -> T {
    INSTANCE.with_borrow_mut(|Instance { routes, slots }| {
        let slot = slots.get_mut(given.form as usize).and_then(Option::as_mut);
        let Slot { route, prepared } = slot.expect("the host prepares a slot before it names it");
        incoming::refill(&mut prepared.statement, given);
        let result = work(prepared, &mut routes[*route]);
        if given.values.len() > incoming::KEPT_BYTES {
            incoming::release(&mut prepared.statement);
        }
        result
    })
}

const KINDS: [(wit::StatementKind, Kind); 9] = [
    (wit::StatementKind::Query, Kind::Query),
    (wit::StatementKind::Insert, Kind::Insert),
    (wit::StatementKind::Update, Kind::Update),
    (wit::StatementKind::Delete, Kind::Delete),
    (wit::StatementKind::Call, Kind::Call),
    (wit::StatementKind::Definition, Kind::Definition),
    (wit::StatementKind::Transaction, Kind::Transaction),
    (wit::StatementKind::Setting, Kind::Setting),
    (wit::StatementKind::Other, Kind::Other),
];
