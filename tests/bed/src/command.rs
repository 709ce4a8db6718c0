//! Running a command to its end.

use std::io::Write;
use std::process::{Command, Stdio};
use std::thread;

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// The standard output of a command that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, Some(0), "the command failed:\n{}{}", self.stdout, self.stderr);
        self.stdout
    }
}

pub trait Run {
    fn outcome_with(&mut self, stdin: impl AsRef<[u8]>) -> Outcome;

    #[track_caller]
    fn outcome(&mut self) -> Outcome {
        self.outcome_with("")
    }

    /// Expects exit code 0, and returns the standard output.
    #[track_caller]
    fn succeeds(&mut self) -> String {
        self.outcome().success()
    }

    /// Expects another exit code than 0, and returns the standard error.
    #[track_caller]
    fn fails(&mut self) -> String {
        let outcome = self.outcome();
        assert_ne!(outcome.code, Some(0), "the command succeeded:\n{}{}", outcome.stdout, outcome.stderr);
        outcome.stderr
    }
}

impl Run for Command {
    #[track_caller]
    fn outcome_with(&mut self, stdin: impl AsRef<[u8]>) -> Outcome {
        let started = self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = started.unwrap_or_else(|error| panic!("cannot start {:?}: {error}", self.get_program()));
        let (mut pipe, input) = (child.stdin.take().expect("stdin is piped"), stdin.as_ref());
        let output = thread::scope(|scope| {
            // A program may end without reading its input.
            scope.spawn(move || pipe.write_all(input).ok());
            child.wait_with_output().expect("the process is our child")
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}
