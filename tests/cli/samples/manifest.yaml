apiVersion: idsync.dev/v1alpha1
kind: SynchronizationSettings
metadata:
  name: corp
spec:
  subjectContainerId: corp
  region: ru
  credentials:
    secretRef:
      name: yandex
  settings:
    filter:
      domain: corp.example
      groups:
        - staff
        - Бухгалтерия
      organizationUnits:
        - "OU=Staff,DC=corp,DC=example"
    removeUserBehavior: BLOCK
    synchronizationInterval: 30m
    allowToCaptureUsers: true
    userAttributeMappings:
      - {source: mobile, target: PHONE_NUMBER, type: DIRECT}
      - {target: JOB_TITLE, type: EMPTY}
