# Only watches a pool: status.plan shows what idsync would change, and nothing is written to the cloud.
apiVersion: idsync.dev/v1alpha1
kind: SynchronizationSettings
metadata:
  name: partners
spec:
  subjectContainerId: partners-pool
  region: ru
  mode: Observe
  credentials:
    secretRef: {name: yandex}
  settings:
    filter:
      domain: partners.example.com
    removeUserBehavior: BLOCK
