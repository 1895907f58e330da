groups:
  - name: ucad
    rules:
      - alert: UcadUnreachable
        expr: up{job="ucad"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: See `systemctl status ucad`, and check the network and http.listen.

      # An average, so that a source that keeps coming back for a moment cannot
      # hide, and a scheduled calibration does not count.
      - alert: UcadSourceDown
        expr: avg_over_time(ucad_source_up[2m]) < 0.5
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gets no usable samples"
          description: /readyz gives the reason and the likely remedy.

      - alert: UcadDroppingSamples
        expr: rate(ucad_dropped_samples_total[2m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps dropping samples ({{ $labels.cause }})"
          description: An overrun means that the CPU is too slow; otherwise the link is. Lower the sample rate.

      # A KrakenSDR frame arrives all at once, so its last window waits for tens of milliseconds.
      - alert: UcadLatencyHigh
        expr: histogram_quantile(0.99, rate(ucad_latency_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} publishes its bearings late"
          description: ucad_stage_latency_seconds shows where the time goes.

      - alert: UcadElementDead
        expr: max without (health) (ucad_element_health{health=~"dead|incoherent"}) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Element {{ $labels.element }} of {{ $labels.instance }} is dead or incoherent"
          description: Check its antenna, cable and receiver.

      - alert: UcadElementClipping
        expr: ucad_element_health{health="clipping"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Element {{ $labels.element }} of {{ $labels.instance }} is clipping"
          description: Lower the gain.

      - alert: UcadAlignmentLost
        expr: avg_over_time(ucad_alignment_locked[2m]) < 0.5
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Dongle {{ $labels.serial }} of {{ $labels.instance }} is not aligned"
          description: Bearings are withheld. The log names the stage that fails; check the power supply and the USB cable.

      - alert: UcadLosingRecords
        expr: rate(ucad_lost_records_total{publisher="output"}[2m]) > 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot save its records"
          description: The disk is full, or the reader of the pipe is slow or gone.

      - alert: UcadReloadRefused
        expr: ucad_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not running the settings in its file"
          description: The log and the page say why. Correct the file and reload, or restart.
