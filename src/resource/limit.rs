//! `spec.removalLimit`: a number, or a share of the synchronized users.

use std::fmt;

use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use schemars::{Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

const RULE: &str = "write a number of users such as 50, or a whole percentage such as \"10%\"";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "IntOrString", into = "IntOrString")]
pub enum RemovalLimit {
    Users(u32),
    Percent(u32),
}

impl RemovalLimit {
    /// How many of `users` may be removed.
    pub fn of(self, users: u64) -> u64 {
        match self {
            Self::Users(most) => most.into(),
            Self::Percent(share) => users.saturating_mul(share.into()) / 100,
        }
    }

    pub(super) fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"x-kubernetes-int-or-string": true, "x-kubernetes-validations": [{
            // Not by `type(self)`, which the evaluator behind `idsync validate` lacks.
            "rule": "self == string(self) ? self.matches('^(100|[1-9]?[0-9])%$') : self >= 0 && self <= 2147483647",
            "message": RULE,
        }]})
    }
}

impl TryFrom<IntOrString> for RemovalLimit {
    type Error = &'static str;

    fn try_from(value: IntOrString) -> Result<Self, Self::Error> {
        let limit = match value {
            IntOrString::Int(users) => users.try_into().ok().map(Self::Users),
            IntOrString::String(text) => text
                .strip_suffix('%')
                .and_then(|share| share.parse().ok())
                .filter(|share| *share <= 100)
                .map(Self::Percent),
        };
        limit.ok_or(RULE)
    }
}

impl From<RemovalLimit> for IntOrString {
    fn from(limit: RemovalLimit) -> Self {
        match limit {
            RemovalLimit::Users(users) => Self::Int(users.try_into().unwrap_or(i32::MAX)),
            RemovalLimit::Percent(_) => Self::String(limit.to_string()),
        }
    }
}

impl fmt::Display for RemovalLimit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Users(users) => write!(out, "{users}"),
            Self::Percent(share) => write!(out, "{share}%"),
        }
    }
}
