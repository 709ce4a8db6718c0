//! `idsync validate`

use super::{check::Files, console};

/// Check manifests offline, as the API server would
///
/// Prints every problem with its file, line and field. Documents of other kinds are skipped. Exits with 0 if all
/// manifests are valid, and with 1 if one is not or none is found.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  idsync validate -f identity/\n  kubectl kustomize identity/ | idsync validate -f -"
)]
pub struct Args {
    #[command(flatten)]
    files: Files,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    console::print(&format!("{} valid\n", console::count(args.files.manifests()?.len(), "manifest")))
}
