//! From the paths after `-f` to YAML documents. No message quotes the input, which may hold passwords.

mod encoding;
mod node;
mod yaml;

use std::{
    collections::HashSet,
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

pub use node::{Content, Entry, Node};
use serde::de::IgnoredAny;

use super::{problems::Problems, scalar};

/// In bytes, of a file as it is and with its aliases expanded.
const SIZE_LIMIT: usize = 32 << 20;

/// Why a file is not read any further.
#[derive(Debug, PartialEq)]
struct Refusal {
    line: usize,
    message: String,
}

impl Refusal {
    fn new(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into() }
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self::new(0, format!("cannot read it: {error}"))
    }
}

/// Visits every document of these files and folders. A file in a folder that is not YAML, such as a Helm template, is
/// only a warning unless it holds one of `marks`.
pub fn read(paths: &[PathBuf], marks: &[&str], problems: &mut Problems, visit: impl FnMut(&Node, &mut Problems)) {
    let mut reader = Reader { marks, problems, visit, seen: HashSet::new() };
    for path in paths {
        reader.path(path, false);
    }
    problems.print();
}

struct Reader<'a, V> {
    marks: &'a [&'a str],
    problems: &'a mut Problems,
    visit: V,
    /// So that a file named twice counts once, and a loop of links ends.
    seen: HashSet<PathBuf>,
}

impl<V: FnMut(&Node, &mut Problems)> Reader<'_, V> {
    fn path(&mut self, path: &Path, in_folder: bool) {
        let is_stdin = path == Path::new("-");
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned())) {
            return;
        }
        self.problems.enter(&if is_stdin { "<stdin>".into() } else { path.to_string_lossy() });
        let result = if is_stdin {
            self.file(io::stdin(), false)
        } else if path.is_dir() {
            self.folder(path)
        } else {
            File::open(path).map_err(Refusal::from).and_then(|file| self.file(file, in_folder))
        };
        if let Err(Refusal { line, message }) = result {
            self.problems.error(line, message);
        }
    }

    fn folder(&mut self, folder: &Path) -> Result<(), Refusal> {
        let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let is_yaml = [".yaml", ".yml", ".json"].iter().any(|ending| name.ends_with(ending));
            if !name.starts_with('.') && (is_yaml || path.is_dir()) {
                self.path(&path, true);
            }
        }
        Ok(())
    }

    fn file(&mut self, file: impl Read, in_folder: bool) -> Result<(), Refusal> {
        let mut bytes = Vec::new();
        file.take(SIZE_LIMIT as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > SIZE_LIMIT {
            return Err(Refusal::new(0, "it is larger than the limit of 32 MiB; split it"));
        }
        let mut text = encoding::decode(bytes)?;
        if serde_json::from_str::<IgnoredAny>(&text).is_ok() {
            text = scalar::escape_json(&text);
        }
        let parsed = yaml::parse(&text, |document| (self.visit)(document, self.problems));
        match parsed {
            Err(Refusal { line, message }) if in_folder && !self.marks.iter().any(|mark| text.contains(mark)) => {
                self.problems.warning(line, format!("skipped: {message}"));
                Ok(())
            }
            parsed => parsed,
        }
    }
}
