apiVersion: idsync.dev/v1alpha1
kind: SynchronizationSettings
metadata:
  name: Corp
  labels:
    tier: 1
spec:
  subjectContainerId: corp/pool
  region: RU
  credentials:
    secretRef: {name: yandex}
    serviceAccountRef: {name: idsync}
  removeUserBehavior: BLOCK
  settings:
    filter:
      domain: ""
      gruops: [staff]
      groups:
        - no
        - 012
        - a: b
      organizationUnits: [OU=Staff,DC=corp,DC=example]
    replacementDomain:
    synchronizationInterval: 10m
    allowToCaptureUsers: "true"
    allowToCaptureGroups: true
    allowToCaptureGroups: false
    userAttributeMappings:
      - {source: mail, target: Email}
---
apiVersion: idsync.dev/v1
kind: SynchronisationSettings
metadata: {name: lab}
spec: {subjectContainerId: lab, region: kz, colour: blue}
---
kind: [
