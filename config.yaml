# Every setting at its default, so an empty file does the same. docs/settings.md has the details.
# Ratios: 0.03 or 3%. Money: 25000000, 25e6 or 25M. Durations: 90s, 5m or 12h. ${NAME} reads the environment.

exchange:
  ws_url: wss://api.hyperliquid.xyz/ws
  info_url: https://api.hyperliquid.xyz/info
  node_url: null            # a node's l4Book WebSocket, for exact figures
  node_resync: 30m          # how often each of its books is fetched afresh
  dexes: [main]             # add HIP-3 dexes by name, as in [main, xyz], or write all
  include: []               # empty watches every listed token
  exclude: []
  stale_after: 30s          # older data counts as missing
  sampling:                 # polling accounts on the public API, for concentration and positions
    enabled: true
    makers: []              # addresses to poll from the start
    accounts: []            # addresses whose positions are always tracked
    leaderboard: auto       # finds large accounts that do not trade; or false, or a URL
    max_accounts: 500
    expires_after: 10m

interval: 5s                # between evaluations

risk:
  alpha: 0.95               # SaR is this quantile of the tokens' slippage
  beta: 0.10                # the share of open interest that the stress order liquidates
  side: bid                 # what alerts use: bid, ask, worst or funding
  horizon: 25%              # the most that one coin can cost; none allows infinity
  band: 1%                  # depth and concentration are measured this close to mid
  liquidation_cap: null     # the largest stress order, in USD
  open_interest: reported   # one_sided halves the exchange's longs-plus-shorts figure
  min_coverage: 80%         # with fewer tokens priced, there is no headline
  insurance_fund: hlp       # the HLP vault's value (main dex only), backstop (each dex's liquidators), or USD
                            # or one for each dex: {main: hlp, xyz: 5M}
  deficit_multiplier: 2.0   # the implied fund is this times adjusted TSaR
  fund_cost_ratio: 5%       # r/kappa: the optimal fund covers all but this share of deficits
  position_cap: false       # cap the stress order at the 95th percentile of sampled positions
  min_positions: 20         # the smallest sample that gives a token a cap or a leverage
  cascade: {sensitivity: 0.02, in_headline: false}
  spoofing: {sensitivity: 0.25, in_headline: false}
  haircut:
    target_providers: 15
    top_share_threshold: 0.25
    provider_sensitivity: 0.5
    dominance_sensitivity: 0.3
  tokens: {}                # for example {BTC: {beta: 5%, liquidation_cap: 100M, target_providers: 30, max_slippage: 1%}}

portfolios: []              # such as [{name: vault, addresses: [0x...], max_exit_cost: 2%}]; see docs/portfolios.md

alerts:
  adapt: true               # an alert that is true but usual for this market is `info`, and pages nobody
  for: 1m                   # a rule must hold this long to fire,
  keep_firing_for: 5m       # and be clear this long to resolve
  group_interval: 15m       # the least time between updates about which tokens are firing
  repeat: 4h                # the time between reminders
  runbook_url: null         # your own copy of docs/alerts.md; by default the daemon serves it
  labels: {}                # added to every alert, such as {env: prod}
  silences: []              # such as [{until: 2027-01-05T06:00Z, reason: planned upgrade, rules: [MonitorBlind]}]
  rules:                    # each may also set enabled, severity, adapt and the four times above
    CapacityLow: {threshold: 65%}
    CapacityCritical: {threshold: 50%}
    SlippageAtRiskHigh: {threshold: 3%}
    SlippageAtRiskCritical: {threshold: 5%}
    TailExposureExceedsFund: {threshold: 2}
    FewProviders: {threshold: 3, min_open_interest: 0}
    DominantProvider: {threshold: 50%, min_open_interest: 0}
    SlippageTrendRising: {threshold: 10%, window: 24h}
    DepthCollapse: {threshold: 30%, window: 12h, smoothing: 5m}
    SlippageJump: {threshold: 25%, window: 24h, smoothing: 5m}
    OpenInterestSurge: {threshold: 20, window: 4h, exclude: []}
    TokenLiquidityDrop: {threshold: 75%, smoothing: 5m, min_open_interest: 10M}
    LiquidationExceedsBook: {threshold: 1M, move: 5%}
    BackstopExceedsBook: {threshold: 1M}

receivers: []
# receivers:
#   - {name: on-call, type: pagerduty, routing_key: "${PAGERDUTY_KEY}", severities: [critical]}
#   - {name: team, type: slack, url: "${file:/run/secrets/slack}"}
#   - {name: desk, type: slack, url: "${DESK_URL}", tokens: [BTC, ETH]} # also dexes and portfolios
#   - {name: dead-man, type: heartbeat, url: "${HEALTHCHECK_URL}"}
# docs/receivers.md also has webhook, alertmanager, discord and telegram.

http:
  listen: "127.0.0.1:19660"
  external_url: null        # how people reach this daemon, for links in alerts

storage:
  path: data                # history, alert state and undelivered notifications
  retention: 30d
  record: false             # keep the raw feed under <path>/recordings, for replay
  record_max_size: 20GB     # the oldest recordings go first
  record_interval: null     # thin a recording to one set of books in this time
