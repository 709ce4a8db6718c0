# Installs idsync from its chart. Replace the repository and the image with your own.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: idsync
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example.com/platform/idsync.git
    targetRevision: main
    path: deploy/helm/idsync
    helm:
      valuesObject:
        image:
          repository: registry.example.com/idsync
  destination:
    server: https://kubernetes.default.svc
    namespace: idsync-system
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    syncOptions: [CreateNamespace=true, ServerSideApply=true]
