# Applies the SynchronizationSettings in a folder of your repository.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: identity
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example.com/platform/cluster.git
    targetRevision: main
    path: identity
  destination:
    server: https://kubernetes.default.svc
    namespace: identity
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    # With PruneLast a renamed resource exists before the old one goes, so the pool is handed over and not deleted.
    syncOptions: [CreateNamespace=true, ServerSideApply=true, PruneLast=true]
    # The first sync can come before the CRD.
    retry: {limit: 5}
