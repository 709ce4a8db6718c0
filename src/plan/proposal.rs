//! All that stands between a spec and the cloud, as one value. The plan that a person reads and the requests that are
//! sent both come from it, so they cannot disagree.

use serde_json::{Value as Json, json};

use super::{
    RESYNC,
    diff::{self, Edit},
    hash,
    risk::{self, Afterwards},
};
use crate::{
    model::{Field, Kind, Live, Settings, Value},
    resource::{Change, Plan, Spec, Status},
};

#[derive(Debug)]
pub struct Proposal {
    pub plan: Plan,
    pub edits: Vec<Edit>,
    /// For each change, the id that it would have as a plan of its own.
    pub change_ids: Vec<String>,
}

/// The pool has no settings, and the spec lacks these paths to create them.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the pool has no settings, and creating them needs {}; add that to spec.settings", .0.join(", "))]
pub struct Incomplete(Vec<&'static str>);

/// A change, and its part in the plan's id.
struct Entry {
    change: Change,
    identity: Json,
}

impl Proposal {
    /// `None` if there is nothing to do.
    pub fn new(spec: &Spec, status: &Status, live: Option<&Live>) -> Result<Option<Self>, Incomplete> {
        let desired = &spec.settings;
        let edits = match live {
            Some(live) => diff::edits(desired, &status.last_applied, &live.settings),
            None => {
                check_complete(desired)?;
                let before = last_known(status);
                diff::edits(desired, &before, &before)
            }
        };
        let afterwards = Afterwards::new(|field| match (edits.iter().find(|edit| edit.field == field), live) {
            (Some(edit), _) => edit.result(),
            (None, Some(live)) => live.settings.value(field),
            (None, None) => desired.value(field),
        });
        let is_first_creation = live.is_none() && !status.has_seen_settings();
        let forgotten = if live.is_none() { status.unmanaged.as_slice() } else { &[] };

        let known_edits = edits.iter().filter(|edit| !forgotten.iter().any(|path| path == edit.field.path()));
        let entries: Vec<Entry> = known_edits
            .map(|edit| Entry::edit(edit, risk::consequence(edit, &afterwards).filter(|_| !is_first_creation)))
            .chain(forgotten.iter().map(|path| Entry::forgotten(path, desired)))
            .chain(Entry::resync(spec, status))
            .collect();
        if entries.is_empty() && live.is_some() {
            return Ok(None);
        }
        let id_of = |entries: &[Entry]| plan_id(spec, entries, &afterwards);
        let (id, change_ids) = (id_of(&entries), entries.chunks(1).map(id_of).collect());
        let changes: Vec<Change> = entries.into_iter().map(|entry| entry.change).collect();
        let destructive = changes.iter().any(|change| change.risk.is_some());
        Ok(Some(Self { plan: Plan { id, destructive, create: live.is_none(), changes }, edits, change_ids }))
    }
}

/// Users commit these ids, so the recipe can never change. The letter keeps YAML from reading an id as a number.
fn plan_id(spec: &Spec, entries: &[Entry], afterwards: &Afterwards) -> String {
    let mut changes: Vec<&Json> = entries.iter().map(|entry| &entry.identity).collect();
    changes.sort_by_key(|change| change[0].as_str());
    let recipe = json!([spec.region, spec.subject_container_id, changes, afterwards.remove_user_behavior]);
    format!("p-{}", hash::short(&recipe))
}

/// What the settings were before they vanished. Judging from here keeps a held plan held when someone deletes them.
fn last_known(status: &Status) -> Settings {
    status.last_applied.iter().chain(status.last_seen.iter()).map(|(field, value)| (field, value.clone())).collect()
}

fn check_complete(desired: &Settings) -> Result<(), Incomplete> {
    let is_set = |field: Field| !desired.agrees(field, &field.default_value());
    let is_generic_ldap = Field::ALL.iter().any(|&field| field.is_ldap() && is_set(field));
    let is_required =
        |field: Field| field == Field::Domain || (is_generic_ldap && field.is_ldap() && field.kind() != Kind::Flag);
    let missing: Vec<_> =
        Field::ALL.iter().filter(|&&field| is_required(field) && !is_set(field)).map(|field| field.path()).collect();
    if missing.is_empty() { Ok(()) } else { Err(Incomplete(missing)) }
}

impl Entry {
    fn edit(edit: &Edit, risk: Option<String>) -> Self {
        Self::of_field(edit.field, Some(&edit.from), &edit.result(), risk)
    }

    fn forgotten(path: &str, desired: &Settings) -> Self {
        let risk = Some(risk::FORGOTTEN.to_owned());
        match Field::at(path) {
            Some(field) => Self::of_field(field, None, &desired.value(field), risk),
            None => Self::verbatim(Change { path: path.to_owned(), from: None, to: None, risk }),
        }
    }

    fn resync(spec: &Spec, status: &Status) -> Option<Self> {
        let (done, wanted) = (status.full_resync_token.as_deref()?, spec.full_resync_token.as_str());
        let risk = Some(risk::RESYNC.to_owned());
        (!wanted.is_empty() && wanted != done).then(|| {
            Self::verbatim(Change { path: RESYNC.to_owned(), from: Some(done.into()), to: Some(wanted.into()), risk })
        })
    }

    fn of_field(field: Field, from: Option<&Value>, to: &Value, risk: Option<String>) -> Self {
        let shown = |value| field.readable(value).to_json();
        Self {
            identity: json!([field.path(), from.map(|from| field.canonical(from)), field.canonical(to)]),
            change: Change { path: field.path().to_owned(), from: from.map(shown), to: Some(shown(to)), risk },
        }
    }

    fn verbatim(change: Change) -> Self {
        Self { identity: json!([change.path, change.from, change.to]), change }
    }
}
