# As shipped, alerts only show in Alertmanager's own page. Add your pager or chat to the receiver on-call.
route:
  receiver: on-call
  group_by: [alertname, dex]
  group_wait: 5s # the daemon has already waited, and grouped
  routes:
    # True, but usual for the market. A route has its own groups, so these never share a notification with a page.
    - matchers: [severity="info"]
      receiver: standing
receivers:
  - name: on-call
  - name: standing # nothing that wakes anyone
