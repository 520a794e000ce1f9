global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

# A name has an address for each replica, and each replica has figures of its own.
scrape_configs:
  - job_name: gridcredit-monitor
    authorization: {credentials_file: /run/secrets/metrics-token}
    dns_sd_configs:
      - {names: [monitor], type: A, port: 9464, refresh_interval: 10s}
  - job_name: gridcredit-notifier
    authorization: {credentials_file: /run/secrets/metrics-token}
    dns_sd_configs:
      - {names: [notifier], type: A, port: 9564, refresh_interval: 10s}
  - job_name: gridcredit-desk
    authorization: {credentials_file: /run/secrets/desk-metrics-token}
    dns_sd_configs:
      - {names: [desk], type: A, port: 8080, refresh_interval: 10s}
