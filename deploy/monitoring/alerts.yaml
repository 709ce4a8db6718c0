groups:
  - name: idsync
    rules:
      - alert: IdsyncStalled
        expr: sum by (job, reason) (idsync_resources{stalled="true", reason!~"AwaitingApproval|DriftFight"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} resource(s) are stalled with {{ $labels.reason }}"
          description: Find them with `kubectl get syncsettings -A`. The Ready message of each says what to do.
          runbook: docs/monitoring.md#idsyncstalled

      - alert: IdsyncNotReady
        expr: >-
          sum by (job, reason)
          (idsync_resources{stalled="false", reason!~"InSync|Observed|Suspended|CloudUnavailable"}) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} resource(s) keep retrying with {{ $labels.reason }}"
          description: Find them with `kubectl get syncsettings -A`. The Ready message of each says what it lacks.
          runbook: docs/monitoring.md#idsyncnotready

      - alert: IdsyncApprovalWaiting
        expr: sum by (job) (idsync_resources{reason="AwaitingApproval"}) > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} plan(s) wait for approval"
          description: Read status.plan, then commit its id as spec.approvedPlan or revert the change.
          runbook: docs/monitoring.md#idsyncapprovalwaiting

      # A fight has quiet moments, each time that idsync tries again.
      - alert: IdsyncDriftFight
        expr: max by (job) (max_over_time(idsync_resources{reason="DriftFight"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Something else keeps changing the settings of {{ $value }} pool(s)
          description: Stop the other writer, or remove the contested field from the manifest.
          runbook: docs/monitoring.md#idsyncdriftfight

      # Refusals, such as PERMISSION_DENIED, are a resource's own problem, and IdsyncNotReady reports them.
      - alert: IdsyncCloudFailing
        expr: |-
          sum by (job) (rate(idsync_cloud_requests_total{
            code=~"TRANSPORT|UNAVAILABLE|DEADLINE_EXCEEDED|RESOURCE_EXHAUSTED|INTERNAL|UNKNOWN|DATA_LOSS"}[15m]))
            / sum by (job) (rate(idsync_cloud_requests_total[15m])) > 0.5
          or sum by (job) (idsync_resources{reason="CloudUnavailable"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Calls to Yandex Cloud keep failing
          description: Check the service's status, then the proxy, the CA and the network policy.
          runbook: docs/monitoring.md#idsynccloudfailing

      - alert: IdsyncNoLeader
        expr: max by (job) (idsync_leader) == 0 or absent(idsync_leader)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No idsync replica is working
          description: Changes are not applied and drift is not corrected. Check the pods, their logs and the Lease.
          runbook: docs/monitoring.md#idsyncnoleader

      - alert: IdsyncDirectoryNotSynced
        expr: sum by (job, reason) (idsync_directories{reason=~"SyncFailed|SyncStale"}) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "The agent of {{ $value }} pool(s) does not synchronize: {{ $labels.reason }}"
          description: People who left the directory keep their access. Read status.lastSession and the agent's log.
          runbook: docs/monitoring.md#idsyncdirectorynotsynced
