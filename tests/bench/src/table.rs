//! Markdown tables.

use std::fmt;

/// What a cell holds when there is no figure or no target.
pub const BLANK: &str = "–";

pub struct Table(String);

impl Table {
    pub fn new(title: &str, columns: &[&str]) -> Self {
        Self(format!("### {title}\n\n| {} |\n|{}\n", columns.join(" | "), " --- |".repeat(columns.len())))
    }

    pub fn row(&mut self, cells: &[&str]) {
        self.0 += &format!("| {} |\n", cells.join(" | "));
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

pub fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}

/// The cell that judges a ratio against its limit.
pub fn at_most(ratio: f64, limit: f64) -> String {
    format!("≤ {limit}×: {}", verdict(ratio <= limit))
}
