# Installs idsync. Replace the repository and the image with your own.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: idsync
  namespace: flux-system
spec:
  url: https://git.example.com/platform/idsync.git
  ref:
    branch: main
  interval: 1h
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: idsync
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: idsync}
  path: ./deploy/kustomize
  images:
    - name: localhost/idsync
      newName: registry.example.com/idsync
  interval: 1h
  retryInterval: 1m
  prune: true # the CRD is marked to stay
  wait: true
  timeout: 5m
