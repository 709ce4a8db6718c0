//! Where the programs under test, the Go tools and the repository's files are.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A path inside the repository.
pub fn repo(path: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this crate is in tests/bed");
    root.join(path)
}

/// A program that `make tools` builds. One in `KUBEBUILDER_ASSETS` goes first.
#[track_caller]
pub fn tool(name: &str) -> PathBuf {
    let folder = |variable| env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from);
    let cache = folder("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    let built = folder("IDSYNC_TOOLS").or_else(|| Some(cache?.join("idsync/bin")));
    let found = [folder("KUBEBUILDER_ASSETS"), built].into_iter().flatten().map(|folder| folder.join(name));
    found.into_iter().find(|path| path.exists()).unwrap_or_else(|| panic!("{name} is not built; run `make tools`"))
}

/// The binary under test: `IDSYNC_TEST_BIN`, else the one that cargo built along with this program.
pub fn idsync_path() -> PathBuf {
    if let Some(path) = env::var_os("IDSYNC_TEST_BIN") {
        return path.into();
    }
    let this = env::current_exe().expect("the path of this program");
    let found = this.ancestors().skip(1).take(2).map(|folder| folder.join("idsync")).find(|path| path.is_file());
    found.expect("idsync is not built; run `cargo build --workspace`")
}

/// The release binary, which the Makefile builds and names in `IDSYNC_RELEASE_BIN`.
#[track_caller]
pub fn release_path() -> PathBuf {
    env::var_os("IDSYNC_RELEASE_BIN").expect("IDSYNC_RELEASE_BIN is not set; run this test through make").into()
}

/// The binary under test with an empty environment, so that it finds none of the developer's credentials.
pub fn idsync() -> Command {
    let mut command = Command::new(idsync_path());
    command.env_clear();
    command
}
