# While a partition changes hands, two monitors may show it or none. So figures are taken with
# `max by` before any sum, and `keep_firing_for` bridges the gap.
groups:
  - name: gridcredit-credit
    rules:
      - alert: CustomerShort
        expr: max by (customer) (gridcredit_shortfall_dollars) > 0
        for: 1m
        keep_firing_for: 1m
        labels: {severity: critical, team: desk}
        annotations:
          summary: '{{ $labels.customer }} is short by ${{ printf "%.2f" $value }}.'
          runbook: docs/runbook.md#customershort
      - alert: CustomerNearLimit
        expr: max by (customer) (gridcredit_utilisation_ratio) >= 0.9
        for: 5m
        keep_firing_for: 1m
        labels: {severity: warning, team: desk}
        annotations:
          summary: '{{ $labels.customer }} uses 90% or more of its credit support.'
          runbook: docs/runbook.md#customernearlimit
      - alert: CollateralCallOverdue
        expr: sum(max by (partition) (gridcredit_open_calls{status="overdue"})) > 0
        keep_firing_for: 1m
        labels: {severity: critical, team: desk}
        annotations:
          summary: 'Collateral calls past their due date: {{ $value }}.'
          runbook: docs/runbook.md#collateralcalloverdue

  - name: gridcredit-data
    rules:
      - alert: PositionsUnpriced
        expr: sum(max by (partition) (gridcredit_gaps{kind="unpriced"})) > 0
        for: 5m
        keep_firing_for: 1m
        labels: {severity: critical, team: desk}
        annotations:
          summary: 'Positions that lack a rate or a price: {{ $value }}.'
          runbook: docs/runbook.md#positionsunpriced
      - alert: TransactionsIncomplete
        expr: sum(max by (partition) (gridcredit_gaps{kind="incomplete"})) > 0
        for: 30m
        keep_firing_for: 1m
        labels: {severity: warning, team: operations}
        annotations:
          summary: 'Transactions that lack a fact: {{ $value }}.'
          runbook: docs/runbook.md#transactionsincomplete
      # The age runs from when the newest hour's price was due. The next is due 1 or 24 hours later.
      - alert: PricesStale
        expr: |
          min by (market) (gridcredit_price_age_seconds{market="RT"}) > 2 * 3600
          or min by (market) (gridcredit_price_age_seconds{market="DAM"}) > 26 * 3600
        for: 5m
        keep_firing_for: 1m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ $labels.market }} prices have stopped coming.'
          runbook: docs/runbook.md#pricesstale
      - alert: RatesStale
        expr: max(gridcredit_rates_current) == 0
        for: 1h
        keep_firing_for: 1m
        labels: {severity: warning, team: operations}
        annotations:
          summary: 'This month has no table of rates.'
          runbook: docs/runbook.md#ratesstale
      - alert: DeadLetters
        expr: |
          sum by (reason) (
            max by (partition, reason) (max_over_time(gridcredit_dead_letters_total[15m]))
            - min by (partition, reason) (min_over_time(gridcredit_dead_letters_total[15m]))
          ) > 0
        labels: {severity: warning, team: operations}
        annotations:
          summary: 'Messages {{ $labels.reason }} in 15 minutes: {{ $value }}.'
          runbook: docs/runbook.md#deadletters
      - alert: MessagesUncounted
        expr: sum by (reason) (max by (partition, reason) (gridcredit_uncounted_messages)) > 0
        for: 15m
        keep_firing_for: 1m
        labels: {severity: critical, team: desk}
        annotations:
          summary: 'Messages {{ $labels.reason }} that nobody has dealt with: {{ $value }}.'
          runbook: docs/runbook.md#messagesuncounted

  - name: gridcredit-monitor
    rules:
      - alert: MonitorLagging
        expr: max by (partition) (gridcredit_lag_messages) > 1000
        for: 5m
        labels: {severity: critical, team: operations}
        annotations:
          summary: 'Partition {{ $labels.partition }} is behind its topics.'
          runbook: docs/runbook.md#monitorlagging
      - alert: CommitsSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(gridcredit_event_to_commit_seconds_bucket[5m]))) > 5
        for: 10m
        labels: {severity: warning, team: operations}
        annotations:
          summary: 'Over 1% of events take more than 5 s to reach Redis.'
          runbook: docs/runbook.md#commitsslow
      - alert: PartitionUnowned
        expr: |
          max(gridcredit_partitions)
          - (count(max by (partition) (gridcredit_partition_owned)) or vector(0)) > 0
        for: 1m
        labels: {severity: critical, team: operations}
        annotations:
          summary: 'Partitions that no monitor writes: {{ $value }}.'
          runbook: docs/runbook.md#partitionunowned
      - alert: PartitionOwnedTwice
        expr: count by (partition) (gridcredit_partition_owned) > 1
        for: 1m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ $value }} monitors claim partition {{ $labels.partition }}.'
          runbook: docs/runbook.md#partitionownedtwice
      - alert: MixedRules
        expr: count(max by (rules) (gridcredit_partition_owned)) > 1
        for: 5m
        labels: {severity: critical, team: operations}
        annotations:
          summary: 'The monitors price by {{ $value }} different sets of rules.'
          runbook: docs/runbook.md#mixedrules
      - alert: CustomersOmitted
        expr: max(gridcredit_customers_omitted) > 0
        for: 15m
        labels: {severity: warning, team: operations}
        annotations:
          summary: 'A monitor has more customers than it shows series for.'
          runbook: docs/runbook.md#customersomitted

  - name: gridcredit-notifier
    rules:
      - alert: NotifierFailing
        expr: max by (receiver) (gridcredit_notifier_failing_seconds) > 300
        labels: {severity: critical, team: operations}
        annotations:
          summary: 'Nothing has reached {{ $labels.receiver }} for over 5 minutes.'
          runbook: docs/runbook.md#notifierfailing
      - alert: NotifierBehind
        expr: min by (receiver) (gridcredit_notifier_backlog_messages) > 0
        for: 15m
        labels: {severity: warning, team: operations}
        annotations:
          summary: 'Messages that wait for {{ $labels.receiver }}: {{ $value }}.'
          runbook: docs/runbook.md#notifierbehind
      - alert: NotifierSetAside
        expr: max by (receiver) (gridcredit_notifier_set_aside_messages) > 0
        labels: {severity: critical, team: operations}
        annotations:
          summary: 'Messages set aside for {{ $labels.receiver }}: {{ $value }}.'
          runbook: docs/runbook.md#notifiersetaside

  - name: gridcredit-processes
    rules:
      - alert: ProcessNotReady
        expr: gridcredit_ready == 0
        for: 5m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ $labels.job }} at {{ $labels.instance }} is not ready.'
          runbook: docs/runbook.md#processnotready
      - alert: ProcessDown
        expr: up{job=~"gridcredit-.+"} == 0
        for: 2m
        labels: {severity: critical, team: operations}
        annotations:
          summary: '{{ $labels.job }} at {{ $labels.instance }} cannot be scraped.'
          runbook: docs/runbook.md#processdown
      - alert: ProcessMissing
        expr: |
          absent(up{job="gridcredit-monitor"})
          or absent(up{job="gridcredit-notifier"})
          or absent(up{job="gridcredit-desk"})
        for: 2m
        labels: {severity: critical, team: operations}
        annotations:
          summary: 'No {{ $labels.job }} is running.'
          runbook: docs/runbook.md#processmissing
