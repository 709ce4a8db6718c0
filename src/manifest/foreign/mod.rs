//! Settings from files: the agent's config.yaml, or what `yc` printed.

mod agent;
mod translate;

use anyhow::ensure;
use translate::translate;

use super::{
    check::{Schema, spelling::squash},
    input::{self, Content, Entry, Node, Source},
    lint,
    problems::Problems,
};
use crate::model::{Field, PoolId, Settings};

const MARKS: &[&str] = &["userpool_id", "sync_settings", "subject_container_id", "subjectContainerId"];
const NEITHER: &str = "neither an agent's config.yaml (with userpool_id and sync_settings) nor the output of `yc \
                       organization-manager idp synchronization-settings get` (with subject_container_id)";

/// The settings that the schema admits. Why any others are not goes into `problems`.
pub fn read(sources: &[Source], problems: &mut Problems) -> anyhow::Result<Vec<(PoolId, Settings)>> {
    let (schema, mut found) = (Schema::of_settings()?, Vec::new());
    input::read(sources, MARKS, problems, |document, problems| {
        let items = if document.items().is_empty() { std::slice::from_ref(document) } else { document.items() };
        found.extend(items.iter().filter_map(|node| settings_in(node, &schema, problems)));
    });
    ensure!(problems.errors() > 0 || !found.is_empty(), "the input is {NEITHER}");
    Ok(found)
}

fn settings_in(node: &Node, schema: &Schema, problems: &mut Problems) -> Option<(PoolId, Settings)> {
    let before = problems.errors();
    let named = |names: &[&str], entry: &Entry| names.contains(&squash(&entry.key).as_str());
    let has = |names| node.entries().iter().any(|entry| named(names, entry));
    let (id_key, body) = if has(&["userpoolid", "syncsettings"]) {
        ("userpool_id", agent::settings(node, problems))
    } else if has(&["subjectcontainerid"]) {
        let body = node.entries().iter().filter(|entry| !named(&["subjectcontainerid", "createdat", "@type"], entry));
        ("subject_container_id", node.with(Content::Map(body.cloned().collect())))
    } else {
        problems.warning(node.line, format!("skipped: {NEITHER}"));
        return None;
    };
    let id = pool_id(node, id_key, problems);
    let body = translate(&body, schema, ("", ""), problems);
    let json = schema.check(&body, "", problems);
    lint::names::check(&body, problems);
    body.get("filter").inspect(|filter| agent::warn_of_placeholders(filter, problems));
    if id_key == "userpool_id" {
        agent::warn_of_custom_sources(&body, problems);
    }
    if body.get(Field::Domain.path()).is_none() {
        problems.error(body.line, "filter.domain: it is required; add it");
    }
    if problems.errors() > before {
        return None;
    }
    let settings =
        serde_json::from_value::<Settings>(json).map_err(|error| problems.error(node.line, error.to_string()));
    Some((id?, settings.ok()?))
}

fn pool_id(node: &Node, key: &str, problems: &mut Problems) -> Option<PoolId> {
    let squashed = squash(key);
    let mut entries = node.entries().iter().filter(|entry| squash(&entry.key) == squashed);
    let (first, second) = (entries.next(), entries.next());
    if let Some(second) = second {
        problems.error(second.line, format!("{key}: it is set twice; put a line with --- between two pools"));
    }
    let value = first.map(|entry| &entry.value).filter(|value| !value.is_null());
    let id = PoolId::try_from(value.map_or("", Node::spelling).to_owned());
    id.map_err(|rule| problems.error(first.map_or(node.line, |entry| entry.line), format!("{key}: {rule}"))).ok()
}
