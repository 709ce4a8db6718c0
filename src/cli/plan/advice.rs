//! Warnings about what the cloud does not list. How strictly it checks is not documented, so they never fail a plan.

use std::collections::{HashMap, hash_map::Entry};

use tokio::sync::Mutex;

use crate::{
    cli::{cloud::Reader, scalar},
    cloud::{Domain, Flavor, SupportedAttributes},
    model::{Cause, Fault, Field, Live, Mapping, Region, Settings},
    resource::Spec,
};

pub struct Adviser<'a> {
    reader: &'a Reader,
    /// They are the same for every pool of a region.
    supported: Mutex<HashMap<(Region, Flavor), Result<SupportedAttributes, Fault>>>,
}

impl<'a> Adviser<'a> {
    pub fn new(reader: &'a Reader) -> Self {
        Self { reader, supported: Mutex::default() }
    }

    pub async fn warnings(&self, spec: &Spec, live: Option<&Live>) -> Vec<String> {
        // Fields that the spec leaves to someone else still decide the login domain and the kind of directory.
        let fields = live.iter().flat_map(|live| live.settings.iter()).chain(spec.settings.iter());
        let settings: Settings = fields.map(|(field, value)| (field, value.clone())).collect();
        let mut warnings = Vec::from_iter(self.of_domain(spec, &settings).await);
        warnings.extend(self.of_sources(spec, &settings).await);
        warnings
    }

    async fn of_domain(&self, spec: &Spec, settings: &Settings) -> Option<String> {
        let field = [Field::ReplacementDomain, Field::Domain]
            .into_iter()
            .find(|&field| !settings.value(field).text().is_empty())?;
        let pool = spec.pool();
        match self.reader.read(pool.region, async |account| account.domains(&pool).await).await {
            Ok(domains) => unlisted_domain(field, settings.value(field).text(), &domains),
            Err(fault) if fault.cause == Cause::NotFound => {
                Some(format!("the cloud knows no pool {} in region {}; check both", pool.id, pool.region))
            }
            Err(fault) => Some(format!("{field} was not checked against the pool's domains: {fault}")),
        }
    }

    async fn of_sources(&self, spec: &Spec, settings: &Settings) -> Vec<String> {
        let direct: Vec<(Field, &Mapping)> = (spec.settings.iter())
            .flat_map(|(field, value)| value.mappings().iter().map(move |mapping| (field, mapping)))
            .filter(|(_, mapping)| mapping.kind == "DIRECT")
            .collect();
        if direct.is_empty() {
            return Vec::new();
        }
        let is_ldap = settings.iter().any(|(field, value)| field.is_ldap() && !field.is_default(value));
        let flavor = if is_ldap { Flavor::GenericLdap } else { Flavor::ActiveDirectory };
        let mut cache = self.supported.lock().await;
        let supported = match cache.entry((spec.region, flavor)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(
                self.reader.read(spec.region, async |account| account.supported_attributes(flavor).await).await,
            ),
        };
        match supported {
            Ok(supported) => {
                direct.into_iter().filter_map(|(field, mapping)| unlisted_source(field, mapping, supported)).collect()
            }
            Err(fault) => vec![format!("the mappings were not checked against the supported attributes: {fault}")],
        }
    }
}

fn unlisted_domain(field: Field, wanted: &str, domains: &[Domain]) -> Option<String> {
    let name = scalar::write(wanted);
    match domains.iter().find(|domain| domain.domain.to_lowercase() == wanted.to_lowercase()) {
        Some(Domain { status, .. }) if matches!(status.as_str(), "VALID" | "") => None,
        Some(Domain { status, .. }) => Some(format!("{field}: the pool's domain {name} is {status}; validate it")),
        None => Some(format!(
            "{field}: the pool has no domain {name}; add it to the pool, or set replacementDomain to one that it has ({})",
            listed(domains.iter().map(|domain| domain.domain.as_str()))
        )),
    }
}

fn unlisted_source(
    field: Field,
    Mapping { source, target, .. }: &Mapping,
    supported: &SupportedAttributes,
) -> Option<String> {
    let sources = supported.direct_sources(field, target);
    // LDAP compares attribute names without case.
    (!sources.iter().any(|known| known.eq_ignore_ascii_case(source))).then(|| {
        format!(
            "{field}: the cloud does not list {} as a source of {target}; use one that it lists ({}), or type \
             DIRECT_ARBITRARY_ATTRIBUTE",
            scalar::write(source),
            listed(sources.into_iter())
        )
    })
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.map(scalar::write).reduce(|list, name| format!("{list}, {name}")).unwrap_or_else(|| "none".to_owned())
}
