# As shipped, all mail goes to the compose stack's Mailpit. Put in your own server and addresses.
global:
  smtp_smarthost: mailpit:1025
  smtp_require_tls: false
  smtp_from: alertmanager@example.org

route:
  receiver: operations
  group_by: [alertname]
  repeat_interval: 12h
  routes:
    - matchers: [team="desk"]
      receiver: desk
      repeat_interval: 4h
    - matchers: [severity="critical"]
      receiver: on-call
      repeat_interval: 1h

inhibit_rules:
  - source_matchers: [alertname="CustomerShort"]
    target_matchers: [alertname="CustomerNearLimit"]
    equal: [customer]
  - source_matchers: [alertname="NotifierFailing"]
    target_matchers: [alertname="NotifierBehind"]
    equal: [receiver]

# The subjects hold no label but the rule's name, so no customer's name reaches a header.
receivers:
  - name: desk
    email_configs:
      - to: credit-desk@example.org
        send_resolved: true
        headers: &headers
          Subject: "[{{ .Status }}] gridcredit: {{ .GroupLabels.alertname }}"
  - name: on-call
    email_configs:
      - {to: on-call@example.org, send_resolved: true, headers: *headers}
  - name: operations
    email_configs:
      - {to: operations@example.org, send_resolved: true, headers: *headers}
