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
    # Keep the sync to one step: with pruning last, waves or hooks, it waits for ever on a plan that is held.
    syncOptions: [CreateNamespace=true, ServerSideApply=true]
    # The first sync can come before the CRD.
    retry: {limit: 5}
