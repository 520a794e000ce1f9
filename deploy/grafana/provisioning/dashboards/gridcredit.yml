apiVersion: 1
providers:
  - name: gridcredit
    type: file
    options: {path: /etc/grafana/dashboards}
