//! Picks the settings out of the agent's config.yaml. The rest of that file holds passwords, and is never looked into.

use crate::manifest::{
    check::spelling::squash,
    input::{Content, Entry, Node},
    lint::unbuilt::variable_in,
    problems::Problems,
    scalar::{self, Meaning},
};

/// Top-level keys that are about the agent's machine, or are read elsewhere.
const LOCAL: &[&str] = &[
    "userpool_id",
    "working_directory",
    "replication_tokens_path",
    "check_config_permissions",
    "cloud_credentials_file_path",
    "use_metadata_service",
    "use_session_api",
    "dry_run",
    "drsr",
    "ldap",
    "kerberos",
    "logger",
];

/// The sources that the vendor's guides name, and their usual alternatives, in lower case.
const STANDARD_SOURCES: &[&str] = &[
    "cn",
    "company",
    "department",
    "departmentnumber",
    "description",
    "displayname",
    "employeeid",
    "employeenumber",
    "givenname",
    "mail",
    "mobile",
    "name",
    "o",
    "objectsid",
    "samaccountname",
    "sn",
    "telephonenumber",
    "title",
    "uid",
    "userprincipalname",
];

/// `sync_settings`, rearranged as the API has it.
pub fn settings(config: &Node, problems: &mut Problems) -> Node {
    let (mut entries, mut line) = (Vec::new(), config.line);
    for entry in config.entries() {
        let is = |name: &&str| squash(name) == squash(&entry.key);
        if is(&"sync_settings") {
            line = entry.line;
            entries.extend(entry.value.entries().iter().filter_map(|entry| sync_setting(entry, problems)));
        } else if is(&"enable_password_writeback") {
            entries.push(entry.clone());
        } else if !LOCAL.iter().any(is) {
            // Not by name: a password that spills onto the next line can look like a key.
            problems.warning(entry.line, "the key on this line is unknown, and is not imported");
        }
    }
    if config.get("dry_run.enabled").is_some_and(|node| matches!(node.content, Content::Scalar(_, Meaning::Flag(true))))
    {
        problems.warning(
            config.line,
            "dry_run is on, so these settings may never have been in force; the API has no dry run",
        );
    }
    if !entries.iter().any(|entry| squash(&entry.key) == "synchronizationinterval" && !entry.value.is_null()) {
        problems.warning(line, "interval: the agent's default of 4m is below the API's minimum; raised to 15m");
        entries.push(Entry::new("synchronizationInterval", line, config.with_text("15m")));
    }
    Node { line, content: Content::Map(entries.into()) }
}

fn sync_setting(entry: &Entry, problems: &mut Problems) -> Option<Entry> {
    let renamed = |key: &str| Some(Entry { key: key.into(), ..entry.clone() });
    match squash(&entry.key).as_str() {
        "interval" => renamed("synchronizationInterval"),
        "userattributemapping" => renamed("userAttributeMappings"),
        "groupattributemapping" => renamed("groupAttributeMappings"),
        "filter" if !entry.value.entries().is_empty() => {
            Some(Entry { value: without_attributes(&entry.value, problems), ..entry.clone() })
        }
        "skipunchangedpasswordupdates" | "usesessionapi" => {
            problems.warning(
                entry.line,
                format!("{}: the API has no such setting; keep it in the agent's file", entry.key),
            );
            None
        }
        _ => Some(entry.clone()),
    }
}

fn without_attributes(filter: &Node, problems: &mut Problems) -> Node {
    let (attributes, rest): (Vec<_>, Vec<_>) =
        filter.entries().iter().cloned().partition(|entry| squash(&entry.key) == "attributes");
    for entry in attributes.iter().filter(|entry| holds_rule(&entry.value)) {
        problems.error(
            entry.line,
            "filter.attributes: the API has no attribute filters, and without them more users and groups would be \
             synchronized; select by groups or organization_units instead, and import a copy without this key",
        );
    }
    filter.with(Content::Map(rest.into()))
}

/// A template leaves the section in place, with `combine_with` and no rules.
fn holds_rule(node: &Node) -> bool {
    match &node.content {
        Content::Map(entries) => {
            entries.iter().any(|entry| squash(&entry.key) != "combinewith" && holds_rule(&entry.value))
        }
        Content::List(items) => !items.is_empty(),
        Content::Scalar(..) => !node.is_null(),
    }
}

/// The agent's file has one type for any source, where the API has two.
pub fn warn_of_custom_sources(settings: &Node, problems: &mut Problems) {
    for list in ["userAttributeMappings", "groupAttributeMappings"] {
        for mapping in settings.get(list).map_or(&[][..], Node::items) {
            let text = |key| mapping.get(key).map_or("", Node::spelling);
            let source = text("source");
            if text("type") == "DIRECT"
                && !source.is_empty()
                && !STANDARD_SOURCES.contains(&source.to_lowercase().as_str())
            {
                let message = format!(
                    "{}: the API may refuse the source {} under type DIRECT; `idsync plan` checks it, and the way out is \
                     type DIRECT_ARBITRARY_ATTRIBUTE",
                    settings.written_path(list),
                    scalar::write(source)
                );
                problems.warning(mapping.line, message);
            }
        }
    }
}

pub fn warn_of_placeholders(filter: &Node, problems: &mut Problems) {
    for Entry { written_key, value, .. } in filter.entries() {
        for node in value.items().iter().chain([value]).filter(|node| variable_in(node.spelling()).is_some()) {
            problems.warning(
                node.line,
                format!("filter.{written_key}: this looks like a template's placeholder; fill it in"),
            );
        }
    }
}
