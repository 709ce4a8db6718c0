{{- $key := .Values.operatorIdentity.keySecret }}
{{- $ca := .Values.caConfigMap -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "idsync.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  selector:
    matchLabels:
      {{- include "idsync.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "idsync.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "idsync.serviceAccountName" . | quote }}
      # A Service's variables, such as IDSYNC_PORT, must not be taken for the operator's own.
      enableServiceLinks: false
      {{- with .Values.podSecurityContext }}
      securityContext:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: idsync
          image: {{ include "idsync.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - run
            {{- include "idsync.flags" . | nindent 12 }}
          {{- if or .Values.proxy.url .Values.proxy.noProxy .Values.extraEnv }}
          env:
            - name: NO_PROXY
              value: {{ prepend .Values.proxy.noProxy "$(KUBERNETES_SERVICE_HOST)" | join "," | quote }}
            {{- with .Values.proxy.url }}
            - name: HTTPS_PROXY
              value: {{ quote . }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- end }}
          ports:
            - name: metrics
              containerPort: 8080
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          {{- with pick .Values "resources" "securityContext" }}
          {{- toYaml . | nindent 10 }}
          {{- end }}
          {{- if or $key.name $ca.name }}
          volumeMounts:
            {{- if $key.name }}
            - {name: key, mountPath: /etc/idsync/key, readOnly: true}
            {{- end }}
            {{- if $ca.name }}
            - {name: ca, mountPath: /etc/idsync/ca, readOnly: true}
            {{- end }}
      volumes:
        {{- if $key.name }}
        - name: key
          secret:
            secretName: {{ quote $key.name }}
            items:
              - {key: {{ quote $key.key }}, path: authorized-key.json}
        {{- end }}
        {{- if $ca.name }}
        - name: ca
          configMap:
            name: {{ quote $ca.name }}
            items:
              - {key: {{ quote $ca.key }}, path: ca.crt}
        {{- end }}
          {{- end }}
      {{- $scheduling := pick .Values "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- range $field, $value := $scheduling }}
      {{- if $value }}
      {{- dict $field $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if and (gt (int .Values.replicaCount) 1) (not .Values.topologySpreadConstraints) }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "idsync.selectorLabels" . | nindent 14 }}
      {{- end }}
