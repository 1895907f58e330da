# promtool test rules alerts_test.yml
# In each test the station "roof" has the fault, and "van" something harmless that resembles it.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: UcadUnreachable, where a restart is forgiven
    interval: 15s
    input_series:
      - {series: 'up{job="ucad", instance="roof"}', values: 1x8 0x40}
      - {series: 'up{job="ucad", instance="van"}', values: 1x8 0x2 1x40}
    alert_rule_test:
      - {eval_time: 3m, alertname: UcadUnreachable, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 5m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadUnreachable", alertstate="firing", instance="roof", job="ucad", severity="critical"}', value: 1}

  - name: UcadSourceDown, where a source that flaps counts, a calibration does not
    interval: 15s
    input_series:
      - {series: 'ucad_source_up{instance="roof"}', values: 1x8 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1 0 0 0 1}
      - {series: 'ucad_source_up{instance="van"}', values: 1x12 0 1x40}
    alert_rule_test:
      - {eval_time: 3m, alertname: UcadSourceDown, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadSourceDown", alertstate="firing", instance="roof", severity="critical"}', value: 1}

  - name: UcadDroppingSamples, where one hiccup is forgiven
    interval: 15s
    input_series:
      - {series: 'ucad_dropped_samples_total{instance="roof", cause="overrun"}', values: 0+100x40}
      - {series: 'ucad_dropped_samples_total{instance="van", cause="overrun"}', values: 0x16 5000x24}
    alert_rule_test:
      - {eval_time: 4m, alertname: UcadDroppingSamples, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadDroppingSamples", alertstate="firing", instance="roof", cause="overrun", severity="warning"}', value: 1}

  - name: UcadLatencyHigh, where the 99th percentile counts
    interval: 15s
    input_series:
      - {series: 'ucad_latency_seconds_bucket{instance="roof", le="0.25"}', values: 0+950x40}
      - {series: 'ucad_latency_seconds_bucket{instance="roof", le="0.5"}', values: 0+1000x40}
      - {series: 'ucad_latency_seconds_bucket{instance="roof", le="+Inf"}', values: 0+1000x40}
      - {series: 'ucad_latency_seconds_bucket{instance="van", le="0.25"}', values: 0+995x40}
      - {series: 'ucad_latency_seconds_bucket{instance="van", le="0.5"}', values: 0+1000x40}
      - {series: 'ucad_latency_seconds_bucket{instance="van", le="+Inf"}', values: 0+1000x40}
    alert_rule_test:
      - {eval_time: 4m, alertname: UcadLatencyHigh, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadLatencyHigh", alertstate="firing", instance="roof", severity="warning"}', value: 1}

  - name: UcadElementDead, where a change from dead to incoherent is the same fault
    interval: 15s
    input_series:
      - {series: 'ucad_element_health{instance="roof", element="3", health="dead"}', values: 1x5 stale}
      - {series: 'ucad_element_health{instance="roof", element="3", health="incoherent"}', values: _x6 1x20}
      - {series: 'ucad_element_health{instance="roof", element="4", health="ok"}', values: 1x26}
    alert_rule_test:
      - {eval_time: 1m, alertname: UcadElementDead, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 2m30s
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadElementDead", alertstate="firing", instance="roof", element="3", severity="warning"}', value: 1}

  - name: UcadElementClipping, where a passing transmitter is forgiven
    interval: 15s
    input_series:
      - {series: 'ucad_element_health{instance="roof", element="0", health="clipping"}', values: 1x20}
      - {series: 'ucad_element_health{instance="van", element="0", health="clipping"}', values: 1x3 stale}
    alert_rule_test:
      - {eval_time: 1m, alertname: UcadElementClipping, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 3m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadElementClipping", alertstate="firing", instance="roof", element="0", health="clipping", severity="warning"}', value: 1}

  - name: UcadAlignmentLost, where a scheduled recheck is forgiven
    interval: 15s
    input_series:
      - {series: 'ucad_alignment_locked{instance="roof", serial="1002"}', values: 1x8 0x40}
      - {series: 'ucad_alignment_locked{instance="van", serial="1002"}', values: 1x16 0 1x30}
    alert_rule_test:
      - {eval_time: 3m, alertname: UcadAlignmentLost, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 5m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadAlignmentLost", alertstate="firing", instance="roof", serial="1002", severity="critical"}', value: 1}

  - name: UcadLosingRecords, where a slow browser is no fault
    interval: 15s
    input_series:
      - {series: 'ucad_lost_records_total{instance="roof", publisher="output"}', values: 0+50x40}
      - {series: 'ucad_lost_records_total{instance="van", publisher="events"}', values: 0+50x40}
    alert_rule_test:
      - {eval_time: 2m, alertname: UcadLosingRecords, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 4m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadLosingRecords", alertstate="firing", instance="roof", publisher="output", severity="warning"}', value: 1}

  - name: UcadReloadRefused, where a typo that is soon corrected is forgiven
    interval: 15s
    input_series:
      - {series: 'ucad_last_reload_successful{instance="roof"}', values: 0x40}
      - {series: 'ucad_last_reload_successful{instance="van"}', values: 0x8 1x32}
    alert_rule_test:
      - {eval_time: 4m, alertname: UcadReloadRefused, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - {labels: 'ALERTS{alertname="UcadReloadRefused", alertstate="firing", instance="roof", severity="warning"}', value: 1}
