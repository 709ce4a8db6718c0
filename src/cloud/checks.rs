//! Small questions that tell whether the cloud can be used.

use jiff::SignedDuration;
use reqwest::Method;

use super::{Cloud, Service};
use crate::model::{Fault, Region};

impl Cloud {
    /// `None` for one that has no known address, and for the metadata service unless it is named: only a machine in the
    /// cloud has one.
    pub fn host(&self, service: Service, region: Region) -> Option<String> {
        let is_expected = service != Service::Metadata || self.endpoints.metadata.is_some();
        Some(self.endpoints.url(service, region, &[]).ok().filter(|_| is_expected)?.authority().to_owned())
    }

    /// Any reply will do, and no token is sent. Gives how far this machine's clock is ahead, if the reply tells.
    pub async fn reach(&self, service: Service, region: Region) -> Result<Option<SignedDuration>, Fault> {
        let request = self.http.request(service, Method::GET, self.endpoints.url(service, region, &[])?).await?;
        Ok(self.http.exchange("reach", request, "").await?.clock_skew())
    }
}
