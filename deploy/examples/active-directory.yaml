# Mirrors two groups of an Active Directory into a user pool. The Secret holds a service account's authorized key:
#   kubectl create secret generic yandex --from-file=authorized-key.json
apiVersion: idsync.dev/v1alpha1
kind: SynchronizationSettings
metadata:
  name: corp
spec:
  subjectContainerId: corp-pool
  region: ru
  credentials:
    secretRef: {name: yandex}
  settings:
    filter:
      domain: corp.example.com
      groups: [staff, contractors]
    removeUserBehavior: BLOCK
    synchronizationInterval: 30m
    userAttributeMappings:
      - {source: mail, target: EMAIL, type: DIRECT}
      - {source: mobile, target: PHONE_NUMBER, type: DIRECT}
