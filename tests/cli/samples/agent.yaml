userpool_id: corp
cloud_credentials_file_path: C:\ProgramData\YcIdentityHubSyncAgent\key.json
drsr:
  host: dc1.corp.example
  username: svc-sync
  password: made-up-secret-1
ldap: {host: "ldaps://dc1.corp.example:636", username: svc-sync, password: made-up-secret-2}
sync_settings:
  interval: 1800s
  remove_user_behavior: block
  allow_to_capture_users: true
  filter:
    domain: corp.example
    groups: [staff, Бухгалтерия]
    organization_units:
      - OU=Staff,DC=corp,DC=example
  user_attribute_mapping:
    - {target: PhoneNumber, type: direct, source: mobile}
    - {target: JobTitle, type: empty, source: ""}
