{{- if and .Values.rbac.create .Values.rbac.aggregate (not .Values.watchNamespaces) }}
{{- /* Kubernetes folds view into edit, and edit into admin. */}}
{{- range $role, $verbs := dict "view" "get, list, watch" "edit" "get, list, watch, create, update, patch, delete, deletecollection" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "idsync.fullname" $ }}-{{ $role }}
  labels:
    {{- include "idsync.labels" $ | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
rules:
  - apiGroups: [idsync.dev]
    resources: [synchronizationsettings]
    verbs: [{{ $verbs }}]
{{- end }}
{{- end }}
