# promtool test rules alerts_test.yml
# Each series is calm until 20m and bad until 40m. A rule is quiet before, while it waits out its `for`, and after.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: SailgateGatewayDown
    interval: 1m
    input_series:
      - series: up{job="sailgate", instance="gw:8418"}
        values: 1x19 0x19 1x5
      - series: up{job="other"}
        values: 0x45
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateGatewayDown, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateGatewayDown
        exp_alerts:
          - exp_labels: {severity: critical, job: sailgate, instance: "gw:8418"}
            exp_annotations:
              summary: "The gateway at gw:8418 does not answer"
              description: Read its log. A restart recovers from the journal.
      - {eval_time: 41m, alertname: SailgateGatewayDown, exp_alerts: []}

  - name: SailgateGatewayNotScraped
    interval: 1m
    input_series:
      - series: up{job="sailgate"}
        values: 1x19 stale _x19 1x5
      - series: up{job="other"}
        values: 1x45
    alert_rule_test:
      - {eval_time: 21m45s, alertname: SailgateGatewayNotScraped, exp_alerts: []}
      - eval_time: 22m
        alertname: SailgateGatewayNotScraped
        exp_alerts:
          - exp_labels: {severity: critical, job: sailgate}
            exp_annotations:
              summary: "Prometheus has no target in the job sailgate"
              description: No other rule can fire. Check the scrape configuration.
      - {eval_time: 41m, alertname: SailgateGatewayNotScraped, exp_alerts: []}

  - name: SailgateFixDown
    interval: 1m
    input_series:
      - series: sailgate_fix_up{instance="gw:8418"}
        values: 1x19 0x19 1x5
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateFixDown, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateFixDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: "gw:8418"}
            exp_annotations:
              summary: "The FIX translator at gw:8418 does not answer"
              description: FIX users can neither trade nor cancel. The kill switch works. The log gives the reason.
      - {eval_time: 41m, alertname: SailgateFixDown, exp_alerts: []}

  - name: SailgateLinkDown
    interval: 1m
    input_series:
      - series: sailgate_venue_up{firm="KITE"}
        values: 1x19 0x19 1x5
      - series: sailgate_firm_halted{firm="KITE"}
        values: 0x45
      - series: sailgate_venue_up{firm="WREN"}
        values: 0x45
      - series: sailgate_firm_halted{firm="WREN"}
        values: 1x45
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateLinkDown, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateLinkDown
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "KITE has no link to the venue"
              description: Its orders are refused, and nothing can be cancelled. The log gives the reason.
      - {eval_time: 41m, alertname: SailgateLinkDown, exp_alerts: []}

  - name: SailgateLinkDown, at a venue that closes and then fails to open
    interval: 1m
    input_series:
      - series: sailgate_venue_up{firm="KITE"}
        values: 1x4 0x34 1x5
      - series: sailgate_venue_closed{firm="KITE"}
        values: 0x4 1x14 0x25
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateLinkDown, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateLinkDown
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "KITE has no link to the venue"
              description: Its orders are refused, and nothing can be cancelled. The log gives the reason.
      - {eval_time: 41m, alertname: SailgateLinkDown, exp_alerts: []}

  - name: SailgateFirmHalted
    interval: 1m
    input_series:
      - series: sailgate_firm_halted{firm="KITE"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateFirmHalted, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateFirmHalted
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "KITE is halted"
              description: Check its orders and positions at the venue, then run sailgate afresh.
      - {eval_time: 41m, alertname: SailgateFirmHalted, exp_alerts: []}

  - name: SailgateFirmInDoubt
    interval: 1m
    input_series:
      - series: sailgate_firm_in_doubt{firm="KITE"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateFirmInDoubt, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateFirmInDoubt
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "KITE is in doubt, and its new orders are refused"
              description: Check its orders and positions at the venue, then run sailgate accept.
      - {eval_time: 41m, alertname: SailgateFirmInDoubt, exp_alerts: []}

  - name: SailgateKillIncomplete
    interval: 1m
    input_series:
      - series: sailgate_kills_incomplete{firm="KITE"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateKillIncomplete, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateKillIncomplete
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "A kill of KITE is not complete"
              description: Orders may still rest. If the link is down, have the venue cancel them.
      - {eval_time: 41m, alertname: SailgateKillIncomplete, exp_alerts: []}

  - name: SailgateUsageHigh
    interval: 1m
    input_series:
      - series: sailgate_limit_usage_ratio{firm="KITE", manager="KITERISK", level="trader", entity="KITE0001", group="NX", instrument="0001", limit="MaxTradedLong", action="reject"}
        values: 0.89x19 0.9x19 0.89x5
      - series: sailgate_limit_usage_ratio{firm="WREN", action="watch"}
        values: 2x45
    alert_rule_test:
      - {eval_time: 20m45s, alertname: SailgateUsageHigh, exp_alerts: []}
      - eval_time: 21m
        alertname: SailgateUsageHigh
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE, manager: KITERISK, level: trader, entity: KITE0001, group: NX, instrument: "0001", limit: MaxTradedLong, action: reject}
            exp_annotations:
              summary: "KITE KITE0001 uses 90% of MaxTradedLong in NX0001"
              description: Talk to the trader, or change the limit, before orders are refused.
      - {eval_time: 41m, alertname: SailgateUsageHigh, exp_alerts: []}

  - name: SailgateGuardTripped
    interval: 1m
    input_series:
      - series: sailgate_guards_tripped{firm="KITE"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateGuardTripped, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateGuardTripped
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "A guard of KITE has tripped"
              description: Find out why it traded so often, then have its manager clear the guard.
      - {eval_time: 41m, alertname: SailgateGuardTripped, exp_alerts: []}

  - name: SailgateUsageHigh, of a limit that kills
    interval: 1m
    input_series:
      - series: sailgate_limit_usage_ratio{firm="KITE", entity="INDEX", client="A1", limit="MaxLoss", action="kill"}
        values: 0.95x5
    alert_rule_test:
      - eval_time: 2m
        alertname: SailgateUsageHigh
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE, entity: INDEX, client: A1, limit: MaxLoss, action: kill}
            exp_annotations:
              summary: "KITE INDEX client A1 uses 95% of MaxLoss in all groups"
              description: Talk to the trader, or change the limit, before orders are refused.

  - name: SailgateBookTripped
    interval: 1m
    input_series:
      - series: sailgate_books_tripped{firm="KITE", action="kill"}
        values: 0x19 2x19 0x5
      - series: sailgate_books_tripped{firm="KITE", action="watch"}
        values: 1x45
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateBookTripped, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateBookTripped
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE, action: kill}
            exp_annotations:
              summary: "Books of KITE that have lost more than their limit: 2"
              description: Only closing orders pass. The console names the books, and their manager can clear them.
      - {eval_time: 41m, alertname: SailgateBookTripped, exp_alerts: []}

  - name: SailgateMarkLeftBehind
    interval: 1m
    input_series:
      - series: sailgate_marks_left_behind{firm="KITE"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 20m45s, alertname: SailgateMarkLeftBehind, exp_alerts: []}
      - eval_time: 21m
        alertname: SailgateMarkLeftBehind
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE}
            exp_annotations:
              summary: "Options of KITE whose marks have stood while a future moved: 1"
              description: Their loss may be hidden from MaxLoss and MaxCredit. The console names them.
      - {eval_time: 41m, alertname: SailgateMarkLeftBehind, exp_alerts: []}

  - name: SailgateFedPricesStale
    interval: 1m
    input_series:
      - series: sailgate_fed_prices_stale{firm="KITE"}
        values: 0x19 3x19 0x5
    alert_rule_test:
      - {eval_time: 20m45s, alertname: SailgateFedPricesStale, exp_alerts: []}
      - eval_time: 21m
        alertname: SailgateFedPricesStale
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "Instruments of KITE whose fed prices are too old to use: 3"
              description: Limits on price and value use the firm's own trades and the reference prices. Check the feed and its token.
      - {eval_time: 41m, alertname: SailgateFedPricesStale, exp_alerts: []}

  - name: SailgateFiltersSuspended
    interval: 1m
    input_series:
      - series: sailgate_filters_suspended{firm="KITE"}
        values: 0x19 2x19 0x5
    alert_rule_test:
      - {eval_time: 24m45s, alertname: SailgateFiltersSuspended, exp_alerts: []}
      - eval_time: 25m
        alertname: SailgateFiltersSuspended
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE}
            exp_annotations:
              summary: "Filters of KITE are suspended"
              description: Orders pass without those checks until the filters are resumed.
      - {eval_time: 41m, alertname: SailgateFiltersSuspended, exp_alerts: []}

  - name: SailgateOrderToTradeBreach
    interval: 1m
    input_series:
      - series: sailgate_otr_standing{firm="KITE", group="NX", instrument="0001", role="member"}
        values: 1x19 2x19 1x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateOrderToTradeBreach, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateOrderToTradeBreach
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE, group: NX, instrument: "0001", role: member}
            exp_annotations:
              summary: "KITE breaches its order-to-trade ratio in NX0001"
              description: The day's report will show it, unless trades bring the ratio down.
      - {eval_time: 41m, alertname: SailgateOrderToTradeBreach, exp_alerts: []}

  - name: SailgateAlertsLeftOut
    interval: 1m
    input_series:
      - series: sailgate_left_out_alerting{firm="KITE", what="otr"}
        values: 0x19 7x19 0x5
    alert_rule_test:
      - {eval_time: 20m45s, alertname: SailgateAlertsLeftOut, exp_alerts: []}
      - eval_time: 21m
        alertname: SailgateAlertsLeftOut
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE, what: otr}
            exp_annotations:
              summary: "KITE has 7 more of otr over the threshold"
              description: They are too many for a series each. The console and the API show them.
      - {eval_time: 41m, alertname: SailgateAlertsLeftOut, exp_alerts: []}

  - name: SailgateJournalLagging
    interval: 1m
    input_series:
      - series: sailgate_journal_unsynced_seconds
        values: 1x19 4x19 1x5
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateJournalLagging, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateJournalLagging
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "A sync of the journal has taken 4s"
              description: Control actions wait for the disk, and a power cut would lose more. Check the disk.
      - {eval_time: 41m, alertname: SailgateJournalLagging, exp_alerts: []}

  - name: SailgateHistoryLagging
    interval: 1m
    input_series:
      - series: sailgate_history_lag_bytes
        values: 67108864x19 134217728x19 67108864x5
    alert_rule_test:
      - {eval_time: 29m45s, alertname: SailgateHistoryLagging, exp_alerts: []}
      - eval_time: 30m
        alertname: SailgateHistoryLagging
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "History is 128MiB behind the journals"
              description: Searches lack the latest refusals and actions. Trading is not affected.
      - {eval_time: 41m, alertname: SailgateHistoryLagging, exp_alerts: []}

  - name: SailgateHistoryDamaged
    interval: 1m
    input_series:
      - series: sailgate_history_damaged{instance="gw:8418"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateHistoryDamaged, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateHistoryDamaged
        exp_alerts:
          - exp_labels: {severity: critical, instance: "gw:8418"}
            exp_annotations:
              summary: "The history of gw:8418 is damaged"
              description: Searches may fail, or lack refusals and actions. The log gives the reason.
      - {eval_time: 41m, alertname: SailgateHistoryDamaged, exp_alerts: []}

  - name: SailgateDiskLow
    interval: 1m
    input_series:
      - series: sailgate_disk_low{instance="gw:8418"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateDiskLow, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateDiskLow
        exp_alerts:
          - exp_labels: {severity: critical, instance: "gw:8418"}
            exp_annotations:
              summary: "The disk of gw:8418 is nearly full"
              description: Only cancels are forwarded. Make room in the data directory's file system.
      - {eval_time: 41m, alertname: SailgateDiskLow, exp_alerts: []}

  - name: SailgateLogLinesDropped
    interval: 1m
    input_series:
      - series: sailgate_log_lines_dropped_total{instance="gw:8418"}
        values: 0x19 5+5x15 80x10
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateLogLinesDropped, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateLogLinesDropped
        exp_alerts:
          - exp_labels: {severity: warning, instance: "gw:8418"}
            exp_annotations:
              summary: "gw:8418 drops lines of its log"
              description: Whatever reads its standard error is too slow, or has gone.
      - {eval_time: 41m, alertname: SailgateLogLinesDropped, exp_alerts: []}

  - name: SailgateRunningInterpreted
    interval: 1m
    input_series:
      - series: sailgate_compiled{instance="gw:8418"}
        values: 1x19 0x19 1x5
    alert_rule_test:
      - {eval_time: 24m45s, alertname: SailgateRunningInterpreted, exp_alerts: []}
      - eval_time: 25m
        alertname: SailgateRunningInterpreted
        exp_alerts:
          - exp_labels: {severity: warning, instance: "gw:8418"}
            exp_annotations:
              summary: "The order path of gw:8418 runs interpreted"
              description: It is slower. Install again with a C compiler at hand.
      - {eval_time: 41m, alertname: SailgateRunningInterpreted, exp_alerts: []}

  - name: SailgateDataStale
    interval: 1m
    input_series:
      - series: sailgate_data_stale{what="reference_price"}
        values: 0x19 3x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateDataStale, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateDataStale
        exp_alerts:
          - exp_labels: {severity: critical, what: reference_price}
            exp_annotations:
              summary: "Too old, and counted as missing: 3 of kind reference_price"
              description: Bring the prices, rates or margins up to date, and run sailgate reload.
      - {eval_time: 41m, alertname: SailgateDataStale, exp_alerts: []}

  - name: SailgateDataExpiring
    interval: 1m
    input_series:
      - series: sailgate_data_expiring{what="rate"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 34m45s, alertname: SailgateDataExpiring, exp_alerts: []}
      - eval_time: 35m
        alertname: SailgateDataExpiring
        exp_alerts:
          - exp_labels: {severity: warning, what: rate}
            exp_annotations:
              summary: "Too old on the next trading day: 1 of kind rate"
              description: Bring the prices, rates or margins up to date, and run sailgate reload.
      - {eval_time: 41m, alertname: SailgateDataExpiring, exp_alerts: []}

  - name: SailgateReloadFailed
    interval: 1m
    input_series:
      - series: sailgate_reload_failed{instance="gw:8418"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateReloadFailed, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateReloadFailed
        exp_alerts:
          - exp_labels: {severity: warning, instance: "gw:8418"}
            exp_annotations:
              summary: "The latest reload of gw:8418 failed"
              description: The earlier configuration is in force. Run sailgate reload to see why.
      - {eval_time: 41m, alertname: SailgateReloadFailed, exp_alerts: []}

  - name: SailgateNatsUnreachable
    interval: 1m
    input_series:
      - series: sailgate_cluster_connected{instance="a:8418"}
        values: 1x19 0x19 1x5
    alert_rule_test:
      - {eval_time: 20m, alertname: SailgateNatsUnreachable, exp_alerts: []}
      - eval_time: 20m15s
        alertname: SailgateNatsUnreachable
        exp_alerts:
          - exp_labels: {severity: critical, instance: "a:8418"}
            exp_annotations:
              summary: "The gateway at a:8418 cannot reach NATS"
              description: Its firms' new orders are refused, and it can take none over. Send kills to a firm's owner.
      - {eval_time: 41m, alertname: SailgateNatsUnreachable, exp_alerts: []}

  - name: SailgateNatsRefuses
    interval: 1m
    input_series:
      - series: sailgate_cluster_refused{instance="gw:8418"}
        values: 0x19 1x19 0x5
    alert_rule_test:
      - {eval_time: 19m45s, alertname: SailgateNatsRefuses, exp_alerts: []}
      - eval_time: 20m
        alertname: SailgateNatsRefuses
        exp_alerts:
          - exp_labels: {severity: critical, instance: "gw:8418"}
            exp_annotations:
              summary: "NATS refuses to store a journal of gw:8418"
              description: Trying again will not help. The gateway's log gives the reason, such as a full store.
      - {eval_time: 41m, alertname: SailgateNatsRefuses, exp_alerts: []}

  - name: SailgateLeaseLapsed
    interval: 1m
    input_series:
      - series: sailgate_cluster_lease_held{instance="a:8418", firm="KITE"}
        values: 1x19 0x19 1x5
    alert_rule_test:
      - {eval_time: 20m, alertname: SailgateLeaseLapsed, exp_alerts: []}
      - eval_time: 20m15s
        alertname: SailgateLeaseLapsed
        exp_alerts:
          - exp_labels: {severity: critical, instance: "a:8418", firm: KITE}
            exp_annotations:
              summary: "a:8418 has no lease of KITE"
              description: New orders are refused until its journal is replicated. Check the NATS servers.
      - {eval_time: 41m, alertname: SailgateLeaseLapsed, exp_alerts: []}

  - name: SailgateFirmWithoutOwner
    interval: 1m
    input_series:
      - series: sailgate_cluster_owner_known{instance="a:8418", firm="KITE"}
        values: 1x19 0x19 1x5
      - series: sailgate_cluster_owner_known{instance="b:8418", firm="KITE"}
        values: 0x45
    alert_rule_test:
      - {eval_time: 20m, alertname: SailgateFirmWithoutOwner, exp_alerts: []}
      - eval_time: 20m15s
        alertname: SailgateFirmWithoutOwner
        exp_alerts:
          - exp_labels: {severity: critical, firm: KITE}
            exp_annotations:
              summary: "No gateway serves KITE"
              description: Its orders rest, and cannot be killed. Run sailgate cluster status.
      - {eval_time: 41m, alertname: SailgateFirmWithoutOwner, exp_alerts: []}

  - name: SailgateFirmWithoutStandby
    interval: 1m
    input_series:
      - series: sailgate_cluster_owner_known{instance="a:8418", firm="KITE"}
        values: 1x45
      - series: sailgate_cluster_role{instance="a:8418", firm="KITE", role="standby"}
        values: 0x45
      - series: sailgate_cluster_role{instance="b:8418", firm="KITE", role="standby"}
        values: 1x19 stale _x1 1x22
      - series: sailgate_cluster_connected{instance="a:8418"}
        values: 1x45
      - series: sailgate_cluster_connected{instance="b:8418"}
        values: 1x19 stale _x1 0x16 1x5
    alert_rule_test:
      - {eval_time: 24m45s, alertname: SailgateFirmWithoutStandby, exp_alerts: []}
      - eval_time: 25m
        alertname: SailgateFirmWithoutStandby
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE}
            exp_annotations:
              summary: "No gateway stands by for KITE"
              description: Start another gateway, or read in its log why it cannot follow.
      - {eval_time: 41m, alertname: SailgateFirmWithoutStandby, exp_alerts: []}

  - name: SailgateReplicationLagging
    interval: 1m
    input_series:
      - series: sailgate_cluster_unreplicated_bytes{firm="KITE"}
        values: 8388608x19 8388609x19 0x5
    alert_rule_test:
      - {eval_time: 20m15s, alertname: SailgateReplicationLagging, exp_alerts: []}
      - eval_time: 20m30s
        alertname: SailgateReplicationLagging
        exp_alerts:
          - exp_labels: {severity: warning, firm: KITE}
            exp_annotations:
              summary: "The journal of KITE is replicated late"
              description: A takeover would lose what waits. Check the NATS servers' disks and network.
      - {eval_time: 41m, alertname: SailgateReplicationLagging, exp_alerts: []}
