//! `idsync completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, console};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(idsync completions bash)")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "idsync", &mut script);
    console::print(&String::from_utf8(script)?)
}
