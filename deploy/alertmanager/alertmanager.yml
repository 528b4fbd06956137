# As shipped, alerts only show in Alertmanager's own page. Add your pager or chat to the receiver on-call.
route:
  receiver: on-call
  # A higher severity, or a further halving of capacity, is a new group. So it pages though the last was acknowledged.
  group_by: [alertname, dex, severity, halvings]
  group_wait: 5s # the daemon has already waited, and grouped
  routes:
    # True, but usual for the market. A route has its own groups, so these never share a notification with a page.
    - matchers: [severity="info"]
      receiver: standing
receivers:
  - name: on-call
  - name: standing # nothing that wakes anyone

# One event is one page: a capacity alert speaks for these others of its dex, at its own severity or lower.
inhibit_rules:
  - source_matchers: [&capacity alertname=~"CapacityLow|CapacityCritical", severity="critical"]
    target_matchers:
      - &covered alertname=~"CapacityLow|SlippageAtRisk.*|TailExposureExceedsFund|SlippageTrendRising|SlippageJump|DepthCollapse|TokenLiquidityDrop"
      - severity=~"critical|error|warning"
    equal: [dex]
  - source_matchers: [*capacity, severity="error"]
    target_matchers: [*covered, severity=~"error|warning"]
    equal: [dex]
  - source_matchers: [*capacity, severity="warning"]
    target_matchers: [*covered, severity="warning"]
    equal: [dex]
