//! Asks the real database for the types of arguments that a driver wrote into the text, so that
//! the recording also serves drivers that bind them.

use super::casts::stands_alone;
use super::text::fill;
use crate::engine::{Call, Handler};
use crate::sql::{Dialect, Normalizer, Origin, Shape, Slot, SqlType, Statement};
use std::sync::Arc;

/// More forms than an application has; one that makes them up without end only probes again.
const REMEMBERED_FORMS: usize = 10_000;

pub(super) struct Prober {
    normalizer: Normalizer,
    /// By form. The arguments are folded.
    shapes: quick_cache::sync::Cache<u64, Option<Arc<Shape>>>,
}

impl Prober {
    pub(super) fn new(limits: &crate::Limits) -> Self {
        Self {
            normalizer: Normalizer::new(limits.statement_size, limits.statement_depth),
            shapes: quick_cache::sync::Cache::new(REMEMBERED_FORMS),
        }
    }

    /// A definition may have changed any shape.
    pub(super) fn forget(&self) {
        self.shapes.clear();
    }

    /// The shape that the statement would have if every argument were bound.
    pub(super) async fn shape(
        &self,
        upstream: &dyn Handler,
        call: &mut Call<'_>,
    ) -> Option<Arc<Shape>> {
        let form = &call.statement.form;
        if form.dialect != Dialect::Postgres
            || !call.statement.can_prepare()
            || form.slots.is_empty()
        {
            return None;
        }
        if let Some(known) = self.shapes.get(&form.id) {
            return known;
        }
        let declared = std::mem::take(&mut call.connection.declared);
        let slots = folded(call.statement);
        let text = fill(&form.key, |index| {
            let slot = slots.get(index)?.1;
            let own = match &slot.origin {
                Origin::Literal(spelled) => Some(spelled),
                Origin::Parameter(number) => declared.get(*number),
            };
            let own = own.filter(|own| stands_alone(slot) && !own.is_unknown());
            Some(format!("${}::{}", index + 1, slot.cast.as_ref().or(own)?))
        });
        let shape = self.describe(upstream, &text, call).await.map(Arc::new);
        call.connection.declared = declared;
        self.shapes.insert(form.id, shape.clone());
        shape
    }

    async fn describe(
        &self,
        upstream: &dyn Handler,
        text: &str,
        call: &mut Call<'_>,
    ) -> Option<Shape> {
        let statements = self.normalizer.parse(text, Dialect::Postgres).ok()?;
        let statement = statements.first()?;
        let shape = &Shape::new(vec![SqlType::default(); statement.values.len()], []);
        let mut probe = Call {
            statement,
            shape,
            schema: call.schema,
            states: call.states,
            connection: call.connection,
        };
        upstream.describe(0, &mut probe).await.ok()?
    }
}

/// The first argument at each place of the folded form, with its index.
pub(super) fn folded(statement: &Statement) -> Vec<(usize, &Slot)> {
    let mut firsts = Vec::new();
    for (index, slot) in statement.form.slots.iter().enumerate() {
        if slot.folded == firsts.len() {
            firsts.push((index, slot));
        }
    }
    firsts
}
