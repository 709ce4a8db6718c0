//! Where a settings object lives.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Region {
    Ru,
    Kz,
}

impl fmt::Display for Region {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Ru => "ru",
            Self::Kz => "kz",
        })
    }
}

/// A user pool's id, checked, so that it is one plain segment of a URL.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct PoolId(String);

impl PoolId {
    pub const RULE: &str =
        "write the user pool's id: 1 to 50 letters, digits, '.', '_' or '-', starting with a letter or digit";

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for PoolId {
    type Error = &'static str;

    fn try_from(id: String) -> Result<Self, Self::Error> {
        let fits = id.len() <= 50
            && id.starts_with(|c: char| c.is_ascii_alphanumeric())
            && id.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-'));
        if fits { Ok(Self(id)) } else { Err(Self::RULE) }
    }
}

impl fmt::Display for PoolId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Deserialize)]
pub struct Pool {
    pub region: Region,
    #[serde(rename = "subjectContainerId")]
    pub id: PoolId,
}

impl Pool {
    pub fn not_found(&self) -> String {
        format!("the cloud knows no pool {} in region {}; check both", self.id, self.region)
    }
}
