{{- define "idsync.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-idsync" .Release.Name) (contains "idsync" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{- define "idsync.serviceAccountName" -}}
{{- .Values.serviceAccount.name | default (include "idsync.fullname" .) -}}
{{- end -}}

{{- define "idsync.image" -}}
{{- if .Values.image.digest -}}
{{ .Values.image.repository }}@{{ .Values.image.digest }}
{{- else -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end -}}
{{- end -}}

{{- define "idsync.selectorLabels" -}}
app.kubernetes.io/name: idsync
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "idsync.labels" -}}
{{ include "idsync.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end -}}

{{/* The metadata of an object in the release's namespace. The labels come last, so that more can follow. */}}
{{- define "idsync.metadata" -}}
name: {{ include "idsync.fullname" . | quote }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "idsync.labels" . | nindent 2 }}
{{- end -}}

{{/* The flags of `idsync run`, as a YAML list. One whose value is empty is left out. */}}
{{- define "idsync.flags" -}}
{{- $v := .Values -}}
{{- $flags := dict
  "leader-election-namespace" .Release.Namespace
  "leader-election-id" (include "idsync.fullname" .)
  "selector" $v.selector
  "drift-interval" $v.driftInterval
  "log-level" $v.log.level
  "log-format" $v.log.format
  "key-file" (and $v.operatorIdentity.keySecret.name "/etc/idsync/key/authorized-key.json")
  "ca-file" (and $v.caConfigMap.name "/etc/idsync/ca/ca.crt")
  "workload-identity-audience" $v.workloadIdentity.audience
-}}
{{- range $name, $url := $v.endpoints -}}
{{- $_ := set $flags (printf "%s-endpoint" (kebabcase $name)) $url -}}
{{- end -}}
- --leader-elect
{{- range $name, $value := $flags }}
{{- if $value }}
- {{ printf "--%s=%s" $name $value | toYaml }}
{{- end }}
{{- end }}
{{- range $v.watchNamespaces }}
- --namespace={{ . }}
{{- end }}
{{- range $v.operatorIdentity.namespaces }}
- --operator-identity-namespace={{ . }}
{{- end }}
{{- with $v.extraArgs }}
{{ toYaml . }}
{{- end }}
{{- end -}}
