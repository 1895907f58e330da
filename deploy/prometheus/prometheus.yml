# A whole Prometheus configuration, or two parts to add to yours.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the dashboard expect this job name.
  - job_name: ucad
    static_configs:
      # One target for each station. A remote one needs http.listen = ":9478".
      - targets: ["127.0.0.1:9478"]
