//! A plan as a person reads it, on a terminal or in a pull request.

use anstyle::{AnsiColor, Style};
use serde_json::Value as Json;

use super::{console::count, scalar};
use crate::{
    decide::needs_approval,
    model::text,
    resource::{Change, Mode, Plan, Spec},
};

/// A comment does not wrap the lines of a code block.
const MARKDOWN_WIDTH: usize = 96;

/// One resource's plan.
pub struct Review<'a> {
    pub namespace: &'a str,
    pub name: &'a str,
    pub spec: &'a Spec,
    pub plan: Option<&'a Plan>,
}

enum Line {
    Field(String),
    Kept(String),
    Removed(String),
    Added(String),
    Risk(String),
}

impl Review<'_> {
    /// The headline and the changes, with colours.
    pub fn changes(&self) -> String {
        let bold = Style::new().bold();
        let mut out = format!("{bold}{}/{}{bold:#} {}\n", self.namespace, self.name, self.summary());
        let colour = AnsiColor::on_default;
        for line in self.lines() {
            let (lead, style, text) = match line {
                Line::Field(path) => ("\n  ", bold, path),
                Line::Kept(value) => ("      ", Style::new(), value),
                Line::Removed(value) => ("    ", colour(AnsiColor::Red), format!("- {value}")),
                Line::Added(value) => ("    ", colour(AnsiColor::Green), format!("+ {value}")),
                Line::Risk(words) => ("    ", colour(AnsiColor::Yellow).bold(), format!("! {words}")),
            };
            out += &format!("{lead}{style}{text}{style:#}\n");
        }
        out
    }

    pub fn text(&self) -> String {
        match self.verdict() {
            None => self.changes(),
            Some((words, None)) => format!("{}\n{words}\n", self.changes()),
            Some((words, Some(line))) => format!("{}\n{words}\n\n  {line}\n", self.changes()),
        }
    }

    /// Whatever comes from a directory or the cloud stays within code blocks, where it can neither format nor mention.
    pub fn markdown(&self, warnings: &[String]) -> String {
        let mut out = format!("### `{}/{}` {}\n", self.namespace, self.name, self.summary().replace('_', "\\_"));
        let diff = self.lines().into_iter().flat_map(|line| match line {
            Line::Field(path) => vec![format!("@@ {path} @@")],
            Line::Kept(value) => vec![format!("  {value}")],
            Line::Removed(value) => vec![format!("- {value}")],
            Line::Added(value) => vec![format!("+ {value}")],
            Line::Risk(words) => wrapped("! ", &words),
        });
        out += &fenced("diff", &diff.collect::<Vec<_>>());
        for warning in warnings {
            out += &fenced("text", &wrapped("", &format!("warning: {warning}")));
        }
        if let Some((words, line)) = self.verdict() {
            out += &format!("\n{words}\n{}", fenced("yaml", line.as_slice()));
        }
        out
    }

    pub fn markdown_failure(&self, error: &str) -> String {
        let cause = fenced("text", &wrapped("", &format!("error: {error}")));
        format!("### `{}/{}` could not be planned\n{cause}", self.namespace, self.name)
    }

    fn summary(&self) -> String {
        let pool = format!("(pool {}, region {})", self.spec.subject_container_id, self.spec.region);
        let Some(plan) = self.plan else { return format!("{pool}: no changes") };
        let creation = if plan.create { "the settings are created; " } else { "" };
        let harmful = match plan.changes.iter().filter(|change| change.risk.is_some()).count() {
            0 => "none".to_owned(),
            some => some.to_string(),
        };
        format!("{pool}: {creation}{}, {harmful} destructive", count(plan.changes.len(), "change"))
    }

    fn lines(&self) -> Vec<Line> {
        self.plan.iter().flat_map(|plan| &plan.changes).flat_map(lines_of).collect()
    }

    /// What will become of the plan, and the line that approves it if it needs one.
    fn verdict(&self) -> Option<(String, Option<String>)> {
        let (spec, plan) = (self.spec, self.plan?);
        let id = scalar::write(&plan.id);
        let pause = match spec.mode {
            Mode::Observe => "Nothing is written while spec.mode is Observe.\n",
            Mode::Manage if spec.suspend => "Nothing is written while spec.suspend is true.\n",
            Mode::Manage => "",
        };
        if !needs_approval(spec, plan) {
            let why = if plan.destructive { ", since spec.approval is Never" } else { "" };
            return Some((format!("{pause}Plan {id} needs no approval{why}."), None));
        }
        let state = match spec.approved_plan.as_str() {
            approved if approved == plan.id => "is approved by this line under spec:",
            "" => "waits for approval. To release it, commit this line under spec:",
            _ => "waits for approval; spec.approvedPlan names another plan. To release this one, commit:",
        };
        Some((format!("{pause}Plan {id} {state}"), Some(format!("approvedPlan: {id}"))))
    }
}

fn lines_of(change: &Change) -> Vec<Line> {
    let (from, to) = (values(change.from.as_ref()), values(change.to.as_ref()));
    let mut lines = vec![Line::Field(text::clean(&change.path))];
    let (kept, removed): (Vec<_>, Vec<_>) = from.iter().cloned().partition(|value| to.contains(value));
    let added: Vec<_> = to.iter().filter(|value| !from.contains(value)).cloned().collect();
    // Among the mappings of one target, the order alone is a change.
    let (kept, removed, added) =
        if removed.is_empty() && added.is_empty() { (Vec::new(), from, to) } else { (kept, removed, added) };
    lines.extend(kept.into_iter().map(Line::Kept));
    lines.extend(removed.into_iter().map(Line::Removed));
    lines.extend(added.into_iter().map(Line::Added));
    lines.extend(change.risk.iter().map(|risk| Line::Risk(format!("Destructive: {}", text::clean(risk)))));
    lines
}

/// A line for a value, or for each item of a list. Text with brackets is always quoted, so it cannot pass for a remark.
fn values(json: Option<&Json>) -> Vec<String> {
    match json {
        None => vec!["(unknown)".to_owned()],
        Some(Json::Array(items)) if items.is_empty() => vec!["(empty)".to_owned()],
        Some(Json::Array(items)) => items.iter().map(inline).collect(),
        Some(Json::String(text)) if text.is_empty() => vec!["(not set)".to_owned()],
        Some(json) => vec![inline(json)],
    }
}

/// A value as one line of YAML.
pub fn inline(json: &Json) -> String {
    match json {
        Json::String(text) => scalar::write(text),
        Json::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Json::Object(members) => {
            let members = members.iter().map(|(key, json)| format!("{}: {}", scalar::write(key), inline(json)));
            format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

fn wrapped(lead: &str, words: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text::clean(words).split(' ') {
        match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < MARKDOWN_WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("{lead}{word}")),
        }
    }
    lines
}

/// The fence is longer than any run of backticks within, so nothing can close it early.
fn fenced(language: &str, lines: &[String]) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let body = lines.join("\n");
    let fence = "`".repeat(body.split(|c| c != '`').map(str::len).fold(2, usize::max) + 1);
    format!("\n{fence}{language}\n{body}\n{fence}\n")
}
