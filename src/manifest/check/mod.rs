//! Finds the SynchronizationSettings among the input, and judges them as the API server would.

mod metadata;
mod schema;
mod spelling;

use std::{
    collections::{HashMap, hash_map},
    path::PathBuf,
};

use anyhow::{bail, ensure};
pub use schema::{Schema, Type};
pub use spelling::{closest, squash};

use super::{
    input::{self, Node},
    problems::{Place, Problems},
};
use crate::{
    cli::console::count,
    model::Pool,
    resource::{GROUP, KIND, Mode, Spec},
};

#[derive(clap::Args)]
pub struct Files {
    /// A file, a folder, or - for standard input; repeatable
    #[arg(short, long, env = "IDSYNC_FILENAME", value_name = "PATH", required = true, num_args = 1..)]
    filename: Vec<PathBuf>,
}

pub struct Manifest {
    pub place: Place,
    pub namespace: Option<String>,
    pub name: String,
    pub spec: Spec,
}

impl Files {
    /// Prints every problem, and fails if any is an error.
    pub fn manifests(&self) -> anyhow::Result<Vec<Manifest>> {
        let mut finder = Finder { schema: Schema::of_resource()?, manifests: Vec::new(), managers: HashMap::new() };
        let mut problems = Problems::default();
        input::read(&self.filename, &[KIND, GROUP], &mut problems, |node, problems| finder.document(node, problems));
        if problems.errors() > 0 {
            bail!("found {}", count(problems.errors(), "problem"));
        }
        // A wrong path must not pass for a clean result.
        ensure!(!finder.manifests.is_empty(), "found no {KIND}; check the path after -f");
        Ok(finder.manifests)
    }
}

struct Finder {
    schema: Schema,
    manifests: Vec<Manifest>,
    /// The first manifest that would manage each pool.
    managers: HashMap<Pool, Place>,
}

impl Finder {
    fn document(&mut self, node: &Node, problems: &mut Problems) {
        let text = |key| node.get(key).map_or("", Node::spelling);
        let (kind, version) = (text("kind"), text("apiVersion"));
        let items = node.get("items").filter(|_| kind.ends_with("List")).unwrap_or(node).items();
        items.iter().for_each(|item| self.document(item, problems));
        // Either sign is enough, so that a slip in the other is reported rather than skipped.
        let is_ours = kind.eq_ignore_ascii_case(KIND) || version.split('/').next() == Some(GROUP);
        if is_ours
            && !kind.ends_with("List")
            && let Some(manifest) = self.manifest(node, problems)
        {
            self.warn_of_rival(&manifest, problems);
            self.manifests.push(manifest);
        }
    }

    fn manifest(&self, node: &Node, problems: &mut Problems) -> Option<Manifest> {
        let before = problems.errors();
        let mut json = self.schema.check(node, "", problems);
        metadata::check_size(node, problems);
        warn_of_split_unit(node.get("spec.settings"), problems);
        if problems.errors() > before {
            return None;
        }
        let spec = serde_json::from_value(json["spec"].take());
        let spec = spec.map_err(|error| problems.error(node.line, format!("spec: {error}"))).ok()?;
        let text = |key: &str| json["metadata"][key].as_str().filter(|text| !text.is_empty()).map(str::to_owned);
        Some(Manifest { place: problems.place(node.line), namespace: text("namespace"), name: text("name")?, spec })
    }

    fn warn_of_rival(&mut self, Manifest { place, spec, .. }: &Manifest, problems: &mut Problems) {
        match self.managers.entry(spec.pool()) {
            _ if spec.mode == Mode::Observe => {}
            hash_map::Entry::Vacant(free) => drop(free.insert(place.clone())),
            hash_map::Entry::Occupied(first) => problems.warning(
                place.line,
                format!(
                    "spec.subjectContainerId: {} manages pool {} too, so one of the two would get Conflict; remove \
                     one, or set its mode to Observe",
                    first.get(),
                    spec.subject_container_id
                ),
            ),
        }
    }
}

/// `[OU=Staff,DC=corp]` is valid, but is two entries that match nobody.
pub fn warn_of_split_unit(settings: Option<&Node>, problems: &mut Problems) {
    let units = settings.and_then(|settings| settings.get("filter.organizationUnits")).map_or(&[][..], Node::items);
    let is_fragment =
        |unit: &&Node| unit.spelling().to_lowercase().starts_with("dc=") && !unit.spelling().contains(',');
    if let Some(unit) = units.iter().skip(1).find(is_fragment) {
        problems.warning(unit.line, "filter.organizationUnits: a DN seems split at its commas; put it in quotes");
    }
}
