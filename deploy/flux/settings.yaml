# Applies the SynchronizationSettings in a folder of the repository that Flux was bootstrapped from.
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: identity
  namespace: flux-system
spec:
  dependsOn:
    - name: idsync
  sourceRef: {kind: GitRepository, name: flux-system}
  path: ./identity
  interval: 10m
  retryInterval: 1m
  prune: true
  # Ready only once the cloud has the settings. A plan that waits for approval fails the check.
  wait: true
  timeout: 3m
