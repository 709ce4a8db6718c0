{{- /*
A template, and not a file in crds/, because Helm never upgrades those.
Deleting a CRD deletes all its resources, so the annotations ask Helm, Argo CD and Flux to keep it.
*/ -}}
{{- if .Values.crds.install }}
{{- $keep := dict
  "helm.sh/resource-policy" "keep"
  "argocd.argoproj.io/sync-options" "Delete=false,Prune=false"
  "kustomize.toolkit.fluxcd.io/prune" "disabled"
}}
{{- $crd := .Files.Get "files/crd.yaml" | fromYaml }}
{{- $_ := set $crd.metadata "annotations" (merge $keep ($crd.metadata.annotations | default dict)) }}
{{- toYaml $crd }}
{{- end }}
