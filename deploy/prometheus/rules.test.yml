# promtool test rules deploy/prometheus/rules.test.yml
# A check with no exp_alerts says that the rule is silent then.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a shortfall fires once through a handover, and a spike not at all
    interval: 1m
    input_series:
      - series: gridcredit_shortfall_dollars{customer="ACME", instance="a"}
        values: 1250000.25x3 stale
      - series: gridcredit_shortfall_dollars{customer="ACME", instance="b"}
        values: _x3 1250000.25x2 0x5
      - series: gridcredit_shortfall_dollars{customer="SPIKE", instance="a"}
        values: 0 9 0x8
    alert_rule_test:
      - {alertname: CustomerShort, eval_time: 0m}
      - alertname: CustomerShort
        eval_time: 2m
        exp_alerts:
          - exp_labels: {customer: ACME, severity: critical, team: desk}
            exp_annotations:
              summary: 'ACME is short by $1250000.25.'
              runbook: docs/runbook.md#customershort
      - alertname: CustomerShort
        eval_time: 3m
        exp_alerts:
          - exp_labels: {customer: ACME, severity: critical, team: desk}
            exp_annotations:
              summary: 'ACME is short by $1250000.25.'
              runbook: docs/runbook.md#customershort
      - {alertname: CustomerShort, eval_time: 9m}

  - name: a shortfall does not resolve while its partition is between owners
    interval: 1m
    input_series:
      - series: gridcredit_shortfall_dollars{customer="ACME", instance="a"}
        values: 1250000.25x2 stale
      - series: gridcredit_shortfall_dollars{customer="ACME", instance="b"}
        values: _x4 1250000.25x2
    alert_rule_test:
      - alertname: CustomerShort
        eval_time: 3m
        exp_alerts:
          - exp_labels: {customer: ACME, severity: critical, team: desk}
            exp_annotations:
              summary: 'ACME is short by $1250000.25.'
              runbook: docs/runbook.md#customershort
      - alertname: CustomerShort
        eval_time: 4m
        exp_alerts:
          - exp_labels: {customer: ACME, severity: critical, team: desk}
            exp_annotations:
              summary: 'ACME is short by $1250000.25.'
              runbook: docs/runbook.md#customershort

  - name: utilisation
    interval: 1m
    input_series:
      - series: gridcredit_utilisation_ratio{customer="ACME"}
        values: 0.9x6
      - series: gridcredit_utilisation_ratio{customer="CALM"}
        values: 0.89x6
    alert_rule_test:
      - {alertname: CustomerNearLimit, eval_time: 4m}
      - alertname: CustomerNearLimit
        eval_time: 5m
        exp_alerts:
          - exp_labels: {customer: ACME, severity: warning, team: desk}
            exp_annotations:
              summary: 'ACME uses 90% or more of its credit support.'
              runbook: docs/runbook.md#customernearlimit

  - name: an overdue call that two monitors show counts once
    interval: 1m
    input_series:
      - series: gridcredit_open_calls{partition="0", status="open", instance="a"}
        values: 5x2
      - series: gridcredit_open_calls{partition="0", status="overdue", instance="a"}
        values: 0 1 1
      - series: gridcredit_open_calls{partition="0", status="overdue", instance="b"}
        values: 0 1 1
    alert_rule_test:
      - {alertname: CollateralCallOverdue, eval_time: 0m}
      - alertname: CollateralCallOverdue
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, team: desk}
            exp_annotations:
              summary: 'Collateral calls past their due date: 1.'
              runbook: docs/runbook.md#collateralcalloverdue

  - name: gaps
    interval: 1m
    input_series:
      - series: gridcredit_gaps{partition="0", kind="unpriced", instance="a"}
        values: 2x30
      - series: gridcredit_gaps{partition="0", kind="unpriced", instance="b"}
        values: 2x30
      - series: gridcredit_gaps{partition="1", kind="unpriced", instance="b"}
        values: 1x30
      - series: gridcredit_gaps{partition="1", kind="incomplete", instance="b"}
        values: 7x30
    alert_rule_test:
      - {alertname: PositionsUnpriced, eval_time: 4m}
      - alertname: PositionsUnpriced
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, team: desk}
            exp_annotations:
              summary: 'Positions that lack a rate or a price: 3.'
              runbook: docs/runbook.md#positionsunpriced
      - {alertname: TransactionsIncomplete, eval_time: 29m}
      - alertname: TransactionsIncomplete
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: 'Transactions that lack a fact: 7.'
              runbook: docs/runbook.md#transactionsincomplete

  - name: each market has its own limit on the age of prices
    interval: 1m
    input_series:
      - series: gridcredit_price_age_seconds{market="RT"}
        values: 7000+60x10 0x10
      - series: gridcredit_price_age_seconds{market="DAM"}
        values: 93000x10 94000x10
    alert_rule_test:
      - {alertname: PricesStale, eval_time: 5m}
      - alertname: PricesStale
        eval_time: 10m
        exp_alerts:
          - exp_labels: {market: RT, severity: critical, team: operations}
            exp_annotations:
              summary: 'RT prices have stopped coming.'
              runbook: docs/runbook.md#pricesstale
      - alertname: PricesStale
        eval_time: 20m
        exp_alerts:
          - exp_labels: {market: DAM, severity: critical, team: operations}
            exp_annotations:
              summary: 'DAM prices have stopped coming.'
              runbook: docs/runbook.md#pricesstale

  - name: rates
    interval: 1m
    input_series:
      - series: gridcredit_rates_current{instance="a"}
        values: 1x9 0x70
    alert_rule_test:
      - {alertname: RatesStale, eval_time: 65m}
      - alertname: RatesStale
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: 'This month has no table of rates.'
              runbook: docs/runbook.md#ratesstale

  - name: a count of dead letters that moves to another monitor is not new
    interval: 1m
    input_series:
      - series: gridcredit_dead_letters_total{partition="0", reason="rejected", instance="a"}
        values: 40x3 stale
      - series: gridcredit_dead_letters_total{partition="0", reason="rejected", instance="b"}
        values: _x5 40x3 42x30
    alert_rule_test:
      - {alertname: DeadLetters, eval_time: 7m}
      - alertname: DeadLetters
        eval_time: 10m
        exp_alerts:
          - exp_labels: {reason: rejected, severity: warning, team: operations}
            exp_annotations:
              summary: 'Messages rejected in 15 minutes: 2.'
              runbook: docs/runbook.md#deadletters
      - {alertname: DeadLetters, eval_time: 30m}

  - name: uncounted messages fire until they are dealt with, and count once in a handover
    interval: 1m
    input_series:
      - series: gridcredit_uncounted_messages{partition="0", reason="held", instance="a"}
        values: 2x60 0x10
      - series: gridcredit_uncounted_messages{partition="0", reason="held", instance="b"}
        values: 2x60 0x10
      - series: gridcredit_uncounted_messages{partition="1", reason="held", instance="a"}
        values: 1x60 0x10
      - series: gridcredit_uncounted_messages{partition="1", reason="late", instance="a"}
        values: 5x10 0x60
    alert_rule_test:
      - {alertname: MessagesUncounted, eval_time: 14m}
      - alertname: MessagesUncounted
        eval_time: 60m
        exp_alerts:
          - exp_labels: {reason: held, severity: critical, team: desk}
            exp_annotations:
              summary: 'Messages held that nobody has dealt with: 3.'
              runbook: docs/runbook.md#messagesuncounted
      - {alertname: MessagesUncounted, eval_time: 65m}

  - name: lag
    interval: 1m
    input_series:
      - series: gridcredit_lag_messages{partition="0"}
        values: 5000x6
      - series: gridcredit_lag_messages{partition="1"}
        values: 5000x2 10x4
    alert_rule_test:
      - {alertname: MonitorLagging, eval_time: 4m}
      - alertname: MonitorLagging
        eval_time: 5m
        exp_alerts:
          - exp_labels: {partition: "0", severity: critical, team: operations}
            exp_annotations:
              summary: 'Partition 0 is behind its topics.'
              runbook: docs/runbook.md#monitorlagging

  - name: latency
    interval: 1m
    input_series:
      - series: gridcredit_event_to_commit_seconds_bucket{le="5.0"}
        values: 0+100x19 1950+50x20
      - series: gridcredit_event_to_commit_seconds_bucket{le="15.0"}
        values: 0+100x40
      - series: gridcredit_event_to_commit_seconds_bucket{le="+Inf"}
        values: 0+100x40
    alert_rule_test:
      - {alertname: CommitsSlow, eval_time: 19m}
      - alertname: CommitsSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: 'Over 1% of events take more than 5 s to reach Redis.'
              runbook: docs/runbook.md#commitsslow

  - name: a partition with two owners does not hide one with none
    interval: 1m
    input_series:
      - series: gridcredit_partitions{instance="a"}
        values: 2x10
      - series: gridcredit_partition_owned{partition="0", rules="x", instance="a"}
        values: 1x7 stale
      - series: gridcredit_partition_owned{partition="1", rules="x", instance="b"}
        values: 1x2 stale
      - series: gridcredit_partition_owned{partition="0", rules="x", instance="b"}
        values: _x3 1x4 stale
    alert_rule_test:
      - {alertname: PartitionUnowned, eval_time: 3m}
      - {alertname: PartitionOwnedTwice, eval_time: 3m}
      - {alertname: MixedRules, eval_time: 7m}
      - alertname: PartitionUnowned
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, team: operations}
            exp_annotations:
              summary: 'Partitions that no monitor writes: 1.'
              runbook: docs/runbook.md#partitionunowned
      - alertname: PartitionOwnedTwice
        eval_time: 5m
        exp_alerts:
          - exp_labels: {partition: "0", severity: critical, team: operations}
            exp_annotations:
              summary: '2 monitors claim partition 0.'
              runbook: docs/runbook.md#partitionownedtwice
      - alertname: PartitionUnowned
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, team: operations}
            exp_annotations:
              summary: 'Partitions that no monitor writes: 2.'
              runbook: docs/runbook.md#partitionunowned

  - name: mixed rules
    interval: 1m
    input_series:
      - series: gridcredit_partition_owned{partition="0", rules="x"}
        values: 1x6
      - series: gridcredit_partition_owned{partition="1", rules="y"}
        values: 1x6
    alert_rule_test:
      - {alertname: MixedRules, eval_time: 4m}
      - alertname: MixedRules
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, team: operations}
            exp_annotations:
              summary: 'The monitors price by 2 different sets of rules.'
              runbook: docs/runbook.md#mixedrules

  - name: the cap on series
    interval: 1m
    input_series:
      - series: gridcredit_customers_omitted{instance="a"}
        values: 0x19 3x20
    alert_rule_test:
      - {alertname: CustomersOmitted, eval_time: 30m}
      - alertname: CustomersOmitted
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, team: operations}
            exp_annotations:
              summary: 'A monitor has more customers than it shows series for.'
              runbook: docs/runbook.md#customersomitted

  - name: one receiver fails
    interval: 1m
    input_series:
      - series: gridcredit_notifier_failing_seconds{receiver="slack"}
        values: 0+60x20
      - series: gridcredit_notifier_failing_seconds{receiver="email"}
        values: 0x20
      - series: gridcredit_notifier_backlog_messages{receiver="slack"}
        values: 4x20
      - series: gridcredit_notifier_backlog_messages{receiver="email"}
        values: 4x5 0 4x14
      - series: gridcredit_notifier_set_aside_messages{receiver="email"}
        values: 0 1x19
    alert_rule_test:
      - {alertname: NotifierFailing, eval_time: 5m}
      - alertname: NotifierFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {receiver: slack, severity: critical, team: operations}
            exp_annotations:
              summary: 'Nothing has reached slack for over 5 minutes.'
              runbook: docs/runbook.md#notifierfailing
      - alertname: NotifierBehind
        eval_time: 15m
        exp_alerts:
          - exp_labels: {receiver: slack, severity: warning, team: operations}
            exp_annotations:
              summary: 'Messages that wait for slack: 4.'
              runbook: docs/runbook.md#notifierbehind
      - {alertname: NotifierSetAside, eval_time: 0m}
      - alertname: NotifierSetAside
        eval_time: 1m
        exp_alerts:
          - exp_labels: {receiver: email, severity: critical, team: operations}
            exp_annotations:
              summary: 'Messages set aside for email: 1.'
              runbook: docs/runbook.md#notifiersetaside

  - name: processes
    interval: 1m
    input_series:
      - series: gridcredit_ready{job="gridcredit-monitor", instance="a"}
        values: 0x6
      - series: up{job="gridcredit-monitor", instance="a"}
        values: 1x6
      - series: up{job="gridcredit-desk", instance="b"}
        values: 0x6
      - series: up{job="other", instance="c"}
        values: 0x6
    alert_rule_test:
      - {alertname: ProcessNotReady, eval_time: 4m}
      - alertname: ProcessNotReady
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: gridcredit-monitor, instance: a, severity: critical, team: operations}
            exp_annotations:
              summary: 'gridcredit-monitor at a is not ready.'
              runbook: docs/runbook.md#processnotready
      - alertname: ProcessDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: gridcredit-desk, instance: b, severity: critical, team: operations}
            exp_annotations:
              summary: 'gridcredit-desk at b cannot be scraped.'
              runbook: docs/runbook.md#processdown
      - alertname: ProcessMissing
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: gridcredit-notifier, severity: critical, team: operations}
            exp_annotations:
              summary: 'No gridcredit-notifier is running.'
              runbook: docs/runbook.md#processmissing
