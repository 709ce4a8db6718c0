//! What the cloud has on offer: pools, their domains, and the attributes that can be mapped.

use serde::Deserialize;

use super::Account;
use crate::model::{Fault, Field, Pool, null_as_default};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Userpool {
    pub id: String,
    #[serde(deserialize_with = "null_as_default")]
    pub organization_id: String,
    #[serde(deserialize_with = "null_as_default")]
    pub name: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Domain {
    pub domain: String,
    #[serde(deserialize_with = "null_as_default")]
    pub status: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Flavor {
    ActiveDirectory,
    GenericLdap,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct SupportedAttributes {
    #[serde(deserialize_with = "null_as_default")]
    user_supported_attributes: Vec<Target>,
    #[serde(deserialize_with = "null_as_default")]
    group_supported_attributes: Vec<Target>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Target {
    target_attribute: serde_json::Value,
    #[serde(deserialize_with = "null_as_default")]
    source_attributes: Vec<Sources>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Sources {
    #[serde(rename = "type")]
    kind: serde_json::Value,
    #[serde(deserialize_with = "null_as_default")]
    attributes: Vec<String>,
}

impl SupportedAttributes {
    /// What a mapping of type DIRECT in this list of mappings can copy to `target`.
    pub fn direct_sources(&self, list: Field, target: &str) -> Vec<&str> {
        let is_user = list == Field::UserAttributeMappings;
        let targets = if is_user { &self.user_supported_attributes } else { &self.group_supported_attributes };
        let sources =
            targets.iter().filter(|entry| entry.target_attribute == target).flat_map(|entry| &entry.source_attributes);
        sources
            .filter(|sources| sources.kind == "DIRECT")
            .flat_map(|sources| &sources.attributes)
            .map(String::as_str)
            .collect()
    }
}

impl Account<'_> {
    pub async fn userpool(self, pool: &Pool) -> Result<Userpool, Fault> {
        self.get("get_userpool", &["idp", "userpools", pool.id.as_str()], &[]).await?.parse()
    }

    pub async fn userpools(self, organization: &str) -> Result<Vec<Userpool>, Fault> {
        let parent = Some(("organizationId", organization));
        self.pages("list_userpools", &["idp", "userpools"], parent, "userpools").all().await
    }

    pub async fn domains(self, pool: &Pool) -> Result<Vec<Domain>, Fault> {
        self.pages("list_domains", &["idp", "userpools", pool.id.as_str(), "domains"], None, "domains").all().await
    }

    pub async fn supported_attributes(self, flavor: Flavor) -> Result<SupportedAttributes, Fault> {
        let flavor = match flavor {
            Flavor::ActiveDirectory => "ACTIVE_DIRECTORY",
            Flavor::GenericLdap => "GENERIC_LDAP",
        };
        let path = ["idp", "synchronization-supported-attributes"];
        self.get("supported_attributes", &path, &[("flavor", flavor)]).await?.parse()
    }
}
