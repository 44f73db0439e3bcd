//! Asks the real database for the types of arguments that a driver wrote into the text, so that
//! the recording also serves drivers that bind them.

use crate::engine::{Call, ChainEnd, WireRequest};
use crate::recording::placeholders::Id;
use crate::sql::{Dialect, Normalizer, Origin, Shape, Slot, SqlType, Statement, fill_placeholders};
use std::sync::Arc;

/// This is more forms than an application has. One that makes them up without end only probes
/// again.
const REMEMBERED_FORMS: usize = 10_000;

pub(super) struct Prober {
    normalizer: Normalizer,
    /// The key is the id of the form, with the state of the schema and the driver's types. The
    /// arguments of each shape are folded.
    shapes: quick_cache::sync::Cache<(u64, Id, Vec<SqlType>), Option<Arc<Shape>>>,
}

impl Prober {
    pub(super) fn new(limits: &crate::Limits) -> Self {
        Self {
            normalizer: Normalizer::new(limits.statement_size, limits.statement_depth),
            shapes: quick_cache::sync::Cache::new(REMEMBERED_FORMS),
        }
    }

    /// The shape that the statement would have if every argument were bound.
    pub(super) async fn shape(
        &self,
        upstream: &dyn ChainEnd,
        base: Id,
        call: &mut Call<'_>,
    ) -> Option<Arc<Shape>> {
        let form = &call.statement.form;
        if form.dialect != Dialect::Postgres
            || !call.statement.can_prepare()
            || form.slots.is_empty()
        {
            return None;
        }
        let key = (form.id, base, call.request.declared.to_vec());
        if let Some(known) = self.shapes.get(&key) {
            return known;
        }
        let declared = call.request.declared;
        let slots = folded(call.statement);
        let text = fill_placeholders(&form.key, Dialect::Postgres, |index| {
            let slot = slots.get(index)?.1;
            let own = match &slot.origin {
                Origin::Literal(spelled) => Some(spelled),
                Origin::Parameter(number) => declared.get(*number),
            };
            let own = own.filter(|own| slot.stands_alone() && !own.is_unknown());
            Some(format!("${}::{}", index + 1, slot.cast.as_ref().or(own)?))
        });
        let shape = self.describe(upstream, &text, call).await.map(Arc::new);
        self.shapes.insert(key, shape.clone());
        shape
    }

    async fn describe(
        &self,
        upstream: &dyn ChainEnd,
        text: &str,
        call: &mut Call<'_>,
    ) -> Option<Shape> {
        let statements = self.normalizer.parse(text, Dialect::Postgres).ok()?;
        let statement = statements.first()?;
        let shape = &Shape::new(vec![SqlType::default(); statement.values.len()], []);
        let request = &WireRequest::default();
        let mut probe = Call { statement, shape, request, connection: call.connection, ..*call };
        upstream.describe(&mut probe).await.ok()?
    }
}

/// The first argument at each place of the folded form, with its index.
fn folded(statement: &Statement) -> Vec<(usize, &Slot)> {
    let mut firsts = Vec::new();
    for (index, slot) in statement.form.slots.iter().enumerate() {
        if slot.folded == firsts.len() {
            firsts.push((index, slot));
        }
    }
    firsts
}
