//! The three-way comparison: the spec, what idsync last applied, and what is live.

use crate::model::{Field, Settings, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub field: Field,
    pub from: Value,
    /// `None` resets the leaf.
    pub to: Option<Value>,
}

impl Edit {
    pub fn result(&self) -> Value {
        self.to.clone().unwrap_or_else(|| self.field.default_value())
    }
}

pub fn edits(desired: &Settings, last_applied: &Settings, live: &Settings) -> Vec<Edit> {
    let edit = |&field: &Field| {
        let to = desired.get(field);
        let differs = match to {
            Some(value) => !live.agrees(field, value),
            None => needs_reset(field, last_applied, live),
        };
        differs.then(|| Edit { field, from: live.value(field), to: to.cloned() })
    };
    Field::ALL.iter().filter_map(edit).collect()
}

/// For a leaf that the spec does not name. The domain cannot be empty, so it is only released.
pub fn needs_reset(field: Field, last_applied: &Settings, live: &Settings) -> bool {
    field != Field::Domain && last_applied.names(field) && !live.agrees(field, &field.default_value())
}
