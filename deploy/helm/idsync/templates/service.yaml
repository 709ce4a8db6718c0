apiVersion: v1
kind: Service
metadata:
  {{- include "idsync.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "idsync.selectorLabels" . | nindent 4 }}
  ports:
    - name: metrics
      port: 8080
      targetPort: metrics
