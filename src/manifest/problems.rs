//! What is wrong with the input files, gathered so that one run shows it all.

use std::{fmt, rc::Rc};

use crate::cli::console;

#[derive(Clone, Debug, Default)]
pub struct Place {
    pub file: Rc<str>,
    /// From 1; 0 stands for the whole file.
    pub line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line == 0 { out.write_str(&self.file) } else { write!(out, "{}:{}", self.file, self.line) }
    }
}

struct Problem {
    line: usize,
    is_error: bool,
    message: String,
}

#[derive(Default)]
pub struct Problems {
    file: Rc<str>,
    unprinted: Vec<Problem>,
    errors: usize,
}

impl Problems {
    /// Later problems are in this file.
    pub fn enter(&mut self, file: &str) {
        self.print();
        self.file = file.into();
    }

    pub fn place(&self, line: usize) -> Place {
        Place { file: self.file.clone(), line }
    }

    pub fn error(&mut self, line: usize, message: impl Into<String>) {
        self.errors += 1;
        self.unprinted.push(Problem { line, is_error: true, message: message.into() });
    }

    pub fn warning(&mut self, line: usize, message: impl Into<String>) {
        self.unprinted.push(Problem { line, is_error: false, message: message.into() });
    }

    /// How many there have been in all files.
    pub fn errors(&self) -> usize {
        self.errors
    }

    pub fn into_first(self) -> Option<String> {
        self.unprinted.into_iter().next().map(|problem| problem.message)
    }

    pub fn print(&mut self) {
        self.unprinted.sort_by_key(|problem| problem.line);
        for Problem { line, is_error, message } in std::mem::take(&mut self.unprinted) {
            let message = format!("{}: {message}", self.place(line));
            if is_error { console::error(message) } else { console::warning(message) }
        }
    }
}
