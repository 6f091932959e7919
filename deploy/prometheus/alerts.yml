# docs/operator/monitoring.md describes these rules, and alerts_test.yml tests them.
groups:
  - name: sailgate
    rules:
      - alert: SailgateGatewayDown
        expr: up{job="sailgate"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The gateway at {{ $labels.instance }} does not answer"
          description: Read its log. A restart recovers from the journal.

      - alert: SailgateGatewayNotScraped
        expr: absent(up{job="sailgate"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no target in the job sailgate"
          description: No other rule can fire. Check the scrape configuration.

      - alert: SailgateLinkDown
        expr: sailgate_venue_up == 0 unless sailgate_firm_halted == 1 unless sailgate_venue_closed == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.firm }} has no link to the venue"
          description: Its orders are refused, and nothing can be cancelled. The log gives the reason.

      - alert: SailgateFixDown
        expr: sailgate_fix_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The FIX translator at {{ $labels.instance }} does not answer"
          description: FIX users can neither trade nor cancel. The kill switch works. The log gives the reason.

      - alert: SailgateFirmHalted
        expr: sailgate_firm_halted == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.firm }} is halted"
          description: Check its orders and positions at the venue, then run sailgate afresh.

      - alert: SailgateFirmInDoubt
        expr: sailgate_firm_in_doubt == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.firm }} is in doubt, and its new orders are refused"
          description: Check its orders and positions at the venue, then run sailgate accept.

      - alert: SailgateKillIncomplete
        expr: sailgate_kills_incomplete > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A kill of {{ $labels.firm }} is not complete"
          description: Orders may still rest. If the link is down, have the venue cancel them.

      - alert: SailgateUsageHigh
        expr: sailgate_limit_usage_ratio{action!="watch"} >= 0.9
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.firm }} {{ $labels.entity }}{{ with $labels.client }} client {{ . }}{{ end }}
            uses {{ $value | humanizePercentage }} of {{ $labels.limit }}
            in {{ or $labels.underlying (print $labels.group $labels.instrument) "all groups" }}
          description: Talk to the trader, or change the limit, before orders are refused.

      - alert: SailgateGuardTripped
        expr: sailgate_guards_tripped > 0
        labels: {severity: critical}
        annotations:
          summary: "A guard of {{ $labels.firm }} has tripped"
          description: Find out why it traded so often, then have its manager clear the guard.

      - alert: SailgateBookTripped
        expr: sailgate_books_tripped{action!="watch"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Books of {{ $labels.firm }} that have lost more than their limit: {{ $value }}"
          description: Only closing orders pass. The console names the books, and their manager can clear them.

      - alert: SailgateMarkLeftBehind
        expr: sailgate_marks_left_behind > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Options of {{ $labels.firm }} whose marks have stood while a future moved: {{ $value }}"
          description: Their loss may be hidden from MaxLoss and MaxCredit. The console names them.

      - alert: SailgateFedPricesStale
        expr: sailgate_fed_prices_stale > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Instruments of {{ $labels.firm }} whose fed prices are too old to use: {{ $value }}"
          description: Limits on price and value use the firm's own trades and the reference prices. Check the feed and its token.

      - alert: SailgateFiltersSuspended
        expr: sailgate_filters_suspended > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Filters of {{ $labels.firm }} are suspended"
          description: Orders pass without those checks until the filters are resumed.

      - alert: SailgateOrderToTradeBreach
        expr: sailgate_otr_standing == 2
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.firm }} breaches its order-to-trade ratio in {{ $labels.group }}{{ $labels.instrument }}
          description: The day's report will show it, unless trades bring the ratio down.

      - alert: SailgateAlertsLeftOut
        expr: sailgate_left_out_alerting > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.firm }} has {{ $value }} more of {{ $labels.what }} over the threshold"
          description: They are too many for a series each. The console and the API show them.

      - alert: SailgateJournalLagging
        expr: sailgate_journal_unsynced_seconds > 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A sync of the journal has taken {{ $value | humanizeDuration }}"
          description: Control actions wait for the disk, and a power cut would lose more. Check the disk.

      - alert: SailgateHistoryLagging
        expr: sailgate_history_lag_bytes > 64 * 1024 * 1024
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "History is {{ $value | humanize1024 }}B behind the journals"
          description: Searches lack the latest refusals and actions. Trading is not affected.

      - alert: SailgateHistoryDamaged
        expr: sailgate_history_damaged == 1
        labels: {severity: critical}
        annotations:
          summary: "The history of {{ $labels.instance }} is damaged"
          description: Searches may fail, or lack refusals and actions. The log gives the reason.

      - alert: SailgateDiskLow
        expr: sailgate_disk_low == 1
        labels: {severity: critical}
        annotations:
          summary: "The disk of {{ $labels.instance }} is nearly full"
          description: Only cancels are forwarded. Make room in the data directory's file system.

      - alert: SailgateLogLinesDropped
        expr: increase(sailgate_log_lines_dropped_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops lines of its log"
          description: Whatever reads its standard error is too slow, or has gone.

      - alert: SailgateRunningInterpreted
        expr: sailgate_compiled == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The order path of {{ $labels.instance }} runs interpreted"
          description: It is slower. Install again with a C compiler at hand.

      - alert: SailgateDataStale
        expr: sailgate_data_stale > 0
        labels: {severity: critical}
        annotations:
          summary: "Too old, and counted as missing: {{ $value }} of kind {{ $labels.what }}"
          description: Bring the prices, rates or margins up to date, and run sailgate reload.

      - alert: SailgateDataExpiring
        expr: sailgate_data_expiring > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Too old on the next trading day: {{ $value }} of kind {{ $labels.what }}"
          description: Bring the prices, rates or margins up to date, and run sailgate reload.

      - alert: SailgateReloadFailed
        expr: sailgate_reload_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "The latest reload of {{ $labels.instance }} failed"
          description: The earlier configuration is in force. Run sailgate reload to see why.

  # A single gateway has none of these metrics, so these stay quiet for it.
  - name: sailgate-cluster
    rules:
      - alert: SailgateNatsUnreachable
        expr: sailgate_cluster_connected == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "The gateway at {{ $labels.instance }} cannot reach NATS"
          description: Its firms' new orders are refused, and it can take none over. Send kills to a firm's owner.

      - alert: SailgateNatsRefuses
        expr: sailgate_cluster_refused == 1
        labels: {severity: critical}
        annotations:
          summary: "NATS refuses to store a journal of {{ $labels.instance }}"
          description: Trying again will not help. The gateway's log gives the reason, such as a full store.

      - alert: SailgateLeaseLapsed
        expr: sailgate_cluster_lease_held == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no lease of {{ $labels.firm }}"
          description: New orders are refused until its journal is replicated. Check the NATS servers.

      - alert: SailgateFirmWithoutOwner
        expr: max by (firm) (sailgate_cluster_owner_known) == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "No gateway serves {{ $labels.firm }}"
          description: Its orders rest, and cannot be killed. Run sailgate cluster status.

      - alert: SailgateFirmWithoutStandby
        expr: >-
          max by (firm) (sailgate_cluster_owner_known) == 1 unless on (firm)
          (sailgate_cluster_role{role="standby"} == 1 and on (instance) sailgate_cluster_connected == 1)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No gateway stands by for {{ $labels.firm }}"
          description: Start another gateway, or read in its log why it cannot follow.

      - alert: SailgateReplicationLagging
        expr: sailgate_cluster_unreplicated_bytes > 8 * 1024 * 1024
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The journal of {{ $labels.firm }} is replicated late"
          description: A takeover would lose what waits. Check the NATS servers' disks and network.
