//! The flags that name manifests.

use std::{
    io::ErrorKind,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, bail, ensure};

use super::console;
use crate::{
    manifest::{self, KUSTOMIZATIONS, Manifest, Problems, Source},
    model::text::count,
    resource::KIND,
};

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Files {
    /// A file, a folder, or - for standard input; repeatable
    #[arg(short, long, env = "IDSYNC_FILENAME", value_name = "PATH", num_args = 1..)]
    filename: Vec<PathBuf>,

    /// In place of -f: what `kubectl kustomize DIR` builds, or else `kustomize build DIR`
    #[arg(short, long, env = "IDSYNC_KUSTOMIZE", value_name = "DIR")]
    kustomize: Option<PathBuf>,
}

pub struct Input {
    pub manifests: Vec<Manifest>,
    /// They have been printed.
    pub warnings: Vec<String>,
}

impl Files {
    /// Prints every problem, and fails if any is an error. `may_be_gone` is for a change that may have deleted the last
    /// manifest, and with it the folder.
    pub fn read(&self, may_be_gone: bool) -> anyhow::Result<Input> {
        let (mut problems, mut sources) = (Problems::default(), Vec::new());
        for path in self.kustomize.iter().chain(&self.filename) {
            if may_be_gone && self.is_absent(path) {
                problems.enter(&path.to_string_lossy());
                problems.warning(0, "nothing is there, so all that it held leaves");
            } else {
                sources.push(self.source(path)?);
            }
        }
        let manifests = manifest::find(&sources, &mut problems)?;
        let (errors, problems) = (problems.errors(), problems.into_sorted());
        console::problems(&problems);
        ensure!(errors == 0, "found {}", count(errors, "problem"));
        // A wrong path must not pass for a clean result.
        let flag = if self.kustomize.is_some() { "-k" } else { "-f" };
        ensure!(may_be_gone || !manifests.is_empty(), "found no {KIND}; check the path after {flag}");
        Ok(Input { manifests, warnings: problems.iter().map(ToString::to_string).collect() })
    }

    /// The manifests before a change. Their mistakes fail nothing, since the change may be what mends them.
    pub fn read_base(&self, path: &Path) -> anyhow::Result<Input> {
        ensure!(
            path == Path::new("-") || path.exists(),
            "--base {} does not exist; for no manifests, name an empty folder",
            path.display()
        );
        let sources = if self.is_absent(path) { Vec::new() } else { vec![self.source(path)?] };
        let mut problems = Problems::default();
        let manifests = manifest::find(&sources, &mut problems)?;
        let errors = problems.into_sorted().into_iter().filter(|problem| problem.is_error);
        let warnings: Vec<_> =
            errors.map(|error| format!("--base: cannot tell whether this leaves: {error}")).collect();
        warnings.iter().for_each(console::warning);
        Ok(Input { manifests, warnings })
    }

    fn is_absent(&self, path: &Path) -> bool {
        match self.kustomize {
            Some(_) => !KUSTOMIZATIONS.iter().any(|name| path.join(name).exists()),
            None => path != Path::new("-") && !path.exists(),
        }
    }

    fn source(&self, path: &Path) -> anyhow::Result<Source> {
        if self.kustomize.is_some() { build(path) } else { Ok(Source::Path(path.to_owned())) }
    }
}

fn build(folder: &Path) -> anyhow::Result<Source> {
    ensure!(folder.is_dir(), "{} is no folder; -k takes one that holds a kustomization.yaml", folder.display());
    // So that a name can be taken neither for a flag nor for a URL.
    let argument = Path::new(".").join(folder);
    for (program, verb) in [("kubectl", "kustomize"), ("kustomize", "build")] {
        let output = match Command::new(program).arg(verb).arg(&argument).stdin(Stdio::null()).output() {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            output => output.with_context(|| format!("cannot run {program}"))?,
        };
        let name = format!("{program} {verb} {}", folder.display());
        ensure!(output.status.success(), "`{name}` failed: {}", String::from_utf8_lossy(&output.stderr).trim());
        return Ok(Source::Built { name: format!("<{name}>"), text: output.stdout });
    }
    bail!("-k needs kubectl or kustomize, and neither is on the PATH; install one, or pass what it builds to -f -")
}
