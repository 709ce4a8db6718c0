//! Brings status up to date with a read: which leaves idsync manages, and what else the cloud holds.

use super::{
    diff::{self, Edit},
    risk::{self, Afterwards},
};
use crate::{
    model::{Field, Live, Settings},
    resource::Status,
};

/// Takes on the leaves that already agree with the spec, and lets go of those that need no reset.
pub fn adopt(status: &mut Status, desired: &Settings, live: &Live) {
    let before = status.last_applied.clone();
    status.last_applied.retain(|field| desired.names(field) || diff::needs_reset(field, &before, &live.settings));
    for (field, value) in desired.iter().filter(|(field, value)| live.settings.agrees(*field, value)) {
        status.last_applied.insert(field, value.clone());
    }
}

/// Notes what would be lost if the settings vanished.
pub fn survey(status: &mut Status, desired: &Settings, live: &Live) {
    let managed = &status.last_applied;
    let foreign =
        live.settings.iter().map(|(field, _)| field).filter(|&field| !desired.names(field) && !managed.names(field));
    status.unmanaged = foreign.map(|field| field.path().to_owned()).chain(live.unknown_paths()).collect();

    // Harmless drift is left out, so that it cannot soften the judgement from lastApplied.
    let afterwards = Afterwards::new(|field| desired.get(field).cloned().unwrap_or_else(|| live.settings.value(field)));
    let is_news = |field: Field| match managed.get(field) {
        None => desired.names(field),
        Some(applied) => {
            let edit = Edit { field, from: live.settings.value(field), to: desired.get(field).cloned() };
            !field.same(applied, &edit.from) && risk::consequence(&edit, &afterwards).is_some()
        }
    };
    status.last_seen =
        Field::ALL.iter().filter(|&&field| is_news(field)).map(|&field| (field, live.settings.value(field))).collect();
}
