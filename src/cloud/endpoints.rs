//! The base URLs of the cloud's services. They come from flags alone: a resource's author could otherwise collect
//! the operator's token.

use std::net::IpAddr;

use reqwest::Url;

use crate::model::{Cause, Fault, Region};

const METADATA_HOST: &str = "169.254.169.254";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Api,
    Operation,
    Iam,
    TokenExchange,
    Metadata,
}

/// Each replaces its service's base URL in all regions.
#[derive(Clone, Debug, Default)]
pub struct Endpoints {
    pub api: Option<Url>,
    pub operation: Option<Url>,
    pub iam: Option<Url>,
    pub token_exchange: Option<Url>,
    pub metadata: Option<Url>,
}

pub fn parse_base_url(text: &str) -> Result<Url, String> {
    let advice = "write a base URL such as https://api.example.com";
    let url = Url::parse(text).map_err(|error| format!("{error}; {advice}"))?;
    let is_plain = url.username().is_empty() && url.password().is_none() && url.query().is_none();
    if matches!(url.scheme(), "http" | "https") && is_plain { Ok(url) } else { Err(advice.to_owned()) }
}

pub(super) fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

impl Endpoints {
    /// The first endpoint that would carry a token over a network in clear.
    pub(super) fn in_clear(&self) -> Option<&Url> {
        let metadata = self.metadata.iter().filter(|url| url.host_str() != Some(METADATA_HOST));
        let others = [&self.api, &self.operation, &self.iam, &self.token_exchange].into_iter().flatten();
        others.chain(metadata).find(|url| url.scheme() == "http" && !is_loopback(url))
    }

    /// Each of `path` stays one segment, whatever it holds.
    pub(super) fn url(&self, service: Service, region: Region, path: &[&str]) -> Result<Url, Fault> {
        let mut url = self.base(service, region).ok_or_else(|| {
            let message =
                "region kz has no documented token exchange; start the operator with --token-exchange-endpoint";
            Fault::new(Cause::NoCredentials, message)
        })?;
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        Ok(url)
    }

    fn base(&self, service: Service, region: Region) -> Option<Url> {
        let regional = |name: &str| match region {
            Region::Ru => format!("https://{name}.api.cloud.yandex.net").parse().ok(),
            Region::Kz => format!("https://{name}.api.yandexcloud.kz").parse().ok(),
        };
        match service {
            Service::Api => self.api.clone().or_else(|| regional("organization-manager")),
            Service::Operation => self.operation.clone().or_else(|| regional("operation")),
            Service::Iam => self.iam.clone().or_else(|| regional("iam")),
            Service::TokenExchange => self
                .token_exchange
                .clone()
                .or_else(|| "https://auth.yandex.cloud".parse().ok().filter(|_| region == Region::Ru)),
            Service::Metadata => self.metadata.clone().or_else(|| format!("http://{METADATA_HOST}").parse().ok()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_region_has_its_own_hosts() {
        let url = |service, region| Endpoints::default().url(service, region, &["x"]).map(String::from).ok();
        let cases = [
            (Service::Api, Region::Ru, Some("https://organization-manager.api.cloud.yandex.net/x")),
            (Service::Api, Region::Kz, Some("https://organization-manager.api.yandexcloud.kz/x")),
            (Service::Operation, Region::Kz, Some("https://operation.api.yandexcloud.kz/x")),
            (Service::Iam, Region::Ru, Some("https://iam.api.cloud.yandex.net/x")),
            (Service::TokenExchange, Region::Ru, Some("https://auth.yandex.cloud/x")),
            (Service::TokenExchange, Region::Kz, None),
        ];
        for (service, region, expected) in cases {
            assert_eq!(url(service, region).as_deref(), expected, "{service:?} in {region}");
        }
    }

    #[test]
    fn text_cannot_leave_its_segment() {
        let endpoints = Endpoints { operation: parse_base_url("https://example.com/base/").ok(), ..Default::default() };
        let url = endpoints.url(Service::Operation, Region::Ru, &["operations", "../a?b#c"]).unwrap();
        assert_eq!(url.as_str(), "https://example.com/base/operations/..%2Fa%3Fb%23c");
    }

    #[test]
    fn plain_http_is_clear_text_except_on_loopback() {
        for (base, in_clear) in [
            ("http://127.0.0.1:1", false),
            ("http://[::1]:1", false),
            ("http://localhost", false),
            ("https://example.com", false),
            ("http://example.com", true),
            ("http://localhost.example.com", true),
        ] {
            let endpoints = Endpoints { iam: parse_base_url(base).ok(), ..Default::default() };
            assert_eq!(endpoints.in_clear().is_some(), in_clear, "{base}");
        }
    }
}
