//! The test bed's own judges can say no, so that their yes in other tests means something.

use idsync_bed::{json, kstatus, vendor_parses};

#[test]
fn the_vendors_types_refuse_what_the_service_could_not_parse() {
    let good = json!({"updateMask": "filter.groups,synchronizationInterval", "synchronizationInterval": "900s"});
    assert_eq!(vendor_parses("update", &good), Ok(()));

    for bad in [
        json!({"updateMask": "synchronizationInterval", "synchronizationInterval": "15m"}),
        json!({"updateMask": "removeUserBehavior", "removeUserBehavior": "block"}),
        json!({"updateMask": "filter", "filters": {}}),
        json!({"updateMask": "filter.group"}),
        json!({"replacementDomain": "example.com"}),
    ] {
        assert!(vendor_parses("update", &bad).is_err(), "{bad}");
    }
}

#[test]
fn kstatus_tells_a_stale_status_from_a_current_one() {
    let observed = |generation: i64| {
        let status = json!({"observedGeneration": generation});
        kstatus(
            &json!({"apiVersion": "example.com/v1", "kind": "Thing", "metadata": {"generation": 2}, "status": status}),
        )
    };
    assert_eq!(observed(1), "InProgress");
    assert_eq!(observed(2), "Current");
}
