//! The check that an installed operator works, shared by the tests of each way to install it.

use idsync_emulator::Call;
use serde_json::json;

use crate::{Manifest, Scenario};

impl Scenario {
    /// Takes a resource through create, update, drift and delete. An operator must be running.
    pub fn check_main_job(&self, manifest: Manifest) {
        let name = manifest["metadata"]["name"].as_str().expect("a name").to_owned();
        let groups = || self.cloud.settings(&self.pool).map(|settings| settings["filter"]["groups"].clone());
        let with_groups = |groups| json!({"settings": {"filter": {"groups": groups}}});
        let manifest = manifest.spec(json!({"deletionPolicy": "Delete", "driftCheckInterval": "5s"}));

        self.apply(&manifest.clone().spec(with_groups(json!(["staff"]))));
        self.wait_for(&name, "InSync");
        assert_eq!(groups(), Some(json!(["staff"])));

        self.apply(&manifest.spec(with_groups(json!(["staff", "auditors"]))));
        self.wait_for(&name, "InSync");
        assert_eq!(self.cloud.calls(Call::Update).last().expect("an update").mask(), ["filter.groups"]);
        assert_eq!(groups(), Some(json!(["staff", "auditors"])));

        self.cloud.edit_settings(&self.pool, json!({"filter": {"groups": ["staff"]}}));
        self.eventually("the drift is corrected", || groups() == Some(json!(["staff", "auditors"])));
        self.eventually("an Event says so", || {
            self.events(&name).iter().any(|event| event["reason"] == "DriftCorrected")
        });

        self.delete(&name);
        self.wait_gone(&name);
        assert_eq!(groups(), None);
    }
}
