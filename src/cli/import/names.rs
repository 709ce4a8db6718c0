//! Writes a manifest as a person would: in the usual order, a list item a line, and with quotes only where needed.

use std::collections::{HashMap, HashSet};

use serde_json::{Value as Json, json};

use super::Found;
use crate::{
    cli::render::inline,
    model::{Region, Settings},
    resource::{API_VERSION, KIND},
};

pub(super) fn write(
    name: &str,
    namespace: Option<&str>,
    region: Region,
    secret: Option<&str>,
    found: &Found,
) -> String {
    let settings: Settings = found.settings.iter().map(|(field, value)| (field, field.readable(value))).collect();
    let mut out = format!("apiVersion: {API_VERSION}\nkind: {KIND}\n");
    let body = json!({
        "metadata": {"name": name, "namespace": namespace},
        "spec": {
            "subjectContainerId": found.id,
            "region": region,
            "credentials": secret.map(|name| json!({"secretRef": {"name": name}})),
            "settings": settings,
        },
    });
    block(&mut out, "", &body);
    out
}

fn block(out: &mut String, indent: &str, object: &Json) {
    for (key, json) in object.as_object().into_iter().flatten() {
        match json {
            Json::Null => {}
            Json::Object(members) if !members.is_empty() => {
                *out += &format!("{indent}{key}:\n");
                block(out, &format!("{indent}  "), json);
            }
            Json::Array(items) if !items.is_empty() => {
                *out += &format!("{indent}{key}:\n");
                out.extend(items.iter().map(|item| format!("{indent}  - {}\n", inline(item))));
            }
            _ => *out += &format!("{indent}{key}: {}\n", inline(json)),
        }
    }
}

/// Gives each pool a resource name of its own.
#[derive(Default)]
pub struct Names {
    taken: HashSet<String>,
    last_suffix: HashMap<String, usize>,
}

impl Names {
    pub(super) fn choose(&mut self, found: &Found) -> String {
        let base = [found.name.as_str(), found.id.as_str()].into_iter().map(slug).find(|slug| !slug.is_empty());
        let base = base.unwrap_or_default();
        let suffix = self.last_suffix.entry(base.clone()).or_insert(1);
        let mut name = base.clone();
        while !self.taken.insert(name.clone()) {
            *suffix += 1;
            name = format!("{base}-{suffix}");
        }
        name
    }
}

fn slug(text: &str) -> String {
    let letters = text.chars().take(63).map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' });
    letters.collect::<String>().trim_matches('-').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pools_that_would_share_a_name_are_numbered() {
        let mut names = Names::default();
        let chosen = [("Pool_1.", ""), ("pool-1-2", ""), ("pool.1", "кадры"), ("x", "staff")].map(|(id, name)| {
            names.choose(&Found {
                id: id.to_owned().try_into().unwrap(),
                name: name.into(),
                settings: Settings::default(),
            })
        });
        assert_eq!(chosen, ["pool-1", "pool-1-2", "pool-1-3", "staff"]);
    }
}
