subject_container_id: corp
filter:
  domain: corp.example
  groups:
    - staff
    - Бухгалтерия
  organization_units:
    - OU=Staff,DC=corp,DC=example
remove_user_behavior: BLOCK
synchronization_interval: 1800s
allow_to_capture_users: true
user_attribute_mappings:
  - source: mobile
    target: PHONE_NUMBER
    type: DIRECT
  - target: JOB_TITLE
    type: EMPTY
created_at: "2026-03-02T09:15:00.120Z"
