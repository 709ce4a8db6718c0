//! The source attributes that each target supports. The vendor publishes no list, so these are the agent's defaults.

use serde_json::{Value, json};

use crate::status::{INVALID_ARGUMENT, Result, Status, require};

/// A target, its sources in Active Directory, and its sources in generic LDAP.
type Row = (&'static str, &'static [&'static str], &'static [&'static str]);

const USERS: &[Row] = &[
    ("FULL_NAME", &["displayName"], &["displayName"]),
    ("GIVEN_NAME", &["givenName"], &["givenName"]),
    ("FAMILY_NAME", &["sn"], &["sn"]),
    ("EMAIL", &["mail"], &["mail"]),
    ("PHONE_NUMBER", &["telephoneNumber", "mobile"], &["telephoneNumber", "mobile"]),
    ("USERNAME", &["userPrincipalName"], &["uid"]),
    ("COMPANY_NAME", &["company"], &["o"]),
    ("JOB_TITLE", &["title"], &["title"]),
    ("DEPARTMENT", &["department"], &["departmentNumber"]),
    ("EMPLOYEE_ID", &["employeeID", "objectSid"], &["employeeNumber"]),
];
const GROUPS: &[Row] = &[("NAME", &["name", "cn"], &["cn"]), ("DESCRIPTION", &["description"], &["description"])];

fn sources(row: &Row, ldap: bool) -> &'static [&'static str] {
    if ldap { row.2 } else { row.1 }
}

pub fn supported(flavor: Option<&str>) -> Result<Value> {
    let ldap = match flavor {
        Some("ACTIVE_DIRECTORY") => false,
        Some("GENERIC_LDAP") => true,
        _ => return Err(Status::invalid("flavor: ACTIVE_DIRECTORY or GENERIC_LDAP is required")),
    };
    let entry = |row: &Row| {
        let sources = json!([{"type": "DIRECT", "attributes": sources(row, ldap)}, {"type": "EMPTY"}]);
        json!({"targetAttribute": row.0, "sourceAttributes": sources})
    };
    let list = |rows: &[Row]| rows.iter().map(entry).collect::<Value>();
    Ok(json!({"userSupportedAttributes": list(USERS), "groupSupportedAttributes": list(GROUPS)}))
}

pub fn check_sources(settings: &Value) -> Result<()> {
    let ldap = settings.get("ldapSettings").is_some();
    for (list, rows) in [("userAttributeMappings", USERS), ("groupAttributeMappings", GROUPS)] {
        for mapping in settings[list].as_array().into_iter().flatten().filter(|mapping| mapping["type"] == "DIRECT") {
            let source = mapping["source"].as_str().unwrap_or_default();
            let known = rows.iter().any(|row| mapping["target"] == row.0 && sources(row, ldap).contains(&source));
            require(known, INVALID_ARGUMENT, format!("{list}: unsupported source attribute \"{source}\""))?;
        }
    }
    Ok(())
}
