groups:
  - name: ars
    rules:
      - alert: ArsNotCommanding
        expr: ars_ready == 0 or up{job="ars"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: ARS is not setting routes. The signaller must.}
      - alert: ArsFeedSilent
        expr: ars_feed_age_seconds > 900
        labels: {severity: warning}
        annotations: {summary: No describer event for 15 minutes.}
      - alert: ArsCommandsRefused
        expr: increase(ars_refusals_total[10m]) > 3
        labels: {severity: warning}
        annotations: {summary: The interlocking keeps refusing. The layout may not match it.}
      - alert: ArsSlow
        expr: histogram_quantile(0.99, rate(ars_feed_seconds_bucket[10m])) > 0.5
        labels: {severity: warning}
        annotations: {summary: Steps take over half a second. Look at the journal's disk.}
      - alert: ArsRegulatorSlow
        expr: histogram_quantile(0.9, rate(ars_solver_seconds_bucket[30m])) > 10
        labels: {severity: warning}
        annotations: {summary: The regulator's advice is coming late.}
