# Every setting at its default, so an empty file does the same. docs/method.md defines the terms.
# Ratios: 0.03 or 3%. Money: 25000000, 25e6 or 25M. Durations: 90s, 5m or 12h. ${NAME} reads the environment.

exchange:
  ws_url: wss://api.hyperliquid.xyz/ws
  info_url: https://api.hyperliquid.xyz/info
  node_url: null            # the /ws of a node's order_book_server, for exact figures
  node_resync: 30m          # how often each of its books is fetched afresh
  dexes: [main]             # add HIP-3 dexes by name, as in [main, xyz], or write all, which follows new ones too
  include: []               # only these tokens, named as the exchange does (kPEPE, xyz:CL); empty is all, up to 499
  exclude: []
  stale_after: 30s          # older data counts as missing; real gaps reach 20 s
  sampling:                 # polling accounts on the public API, for concentration and positions
    enabled: true
    makers: []              # addresses whose open orders are polled without waiting to see them trade
    accounts: []            # addresses whose positions are always tracked
    leaderboard: auto       # finds large accounts that do not trade, if info_url is the official one; or false, or a URL
    max_accounts: 500       # the most makers kept for each dex
    expires_after: 10m      # how long a poll of open orders counts

interval: 5s                # between evaluations

risk:
  alpha: 0.95               # SaR is the slippage that this share of the tokens stay within
  beta: 0.10                # the share of open interest that the stress order liquidates
  side: bid                 # what alerts use: bid, ask, worst (of the two), or funding (bid where it is positive)
  horizon: 25%              # the most that one coin can cost; none allows infinity, which has no trend or jump
  band: 1%                  # depth and concentration are measured this close to mid
  liquidation_cap: null     # the largest stress order, in USD
  open_interest: reported   # one_sided halves the exchange's longs-plus-shorts figure
  min_coverage: 80%         # with fewer tokens priced, there is no headline, and MonitorBlind fires
  insurance_fund: hlp       # the HLP vault's value (main dex only), backstop (each dex's liquidators), or USD;
                            # or one for each dex, as in {main: hlp, xyz: 5M}, where a dex left out has hlp
  deficit_multiplier: 2.0   # the implied fund is this times adjusted TSaR (the paper's c)
  fund_cost_ratio: 5%       # the optimal fund covers all but this share of deficits (the paper's r/kappa)
  position_cap: false       # cap the stress order at the 95th percentile of sampled positions; the rules on
                            # slippage then cannot fire for an hour after a start, or while sampling fails
  min_positions: 20         # the smallest sample that gives a token a cap or a leverage
  cascade: {sensitivity: 0.02, in_headline: false}   # raises slippage by this for each unit of average leverage
  spoofing: {sensitivity: 0.25, in_headline: false}  # adds this times the spoofing score to the haircut
  haircut:
    target_providers: 15        # a book with fewer effective providers takes a haircut,
    provider_sensitivity: 0.5   # of this weight
    top_share_threshold: 0.25   # so does one whose top provider has more than this share,
    dominance_sensitivity: 0.3  # of this weight
  tokens: {}                # a token's own settings; max_slippage turns on TokenSlippageHigh for it
  # tokens: {BTC: {beta: 5%, liquidation_cap: 100M, target_providers: 30, max_slippage: 1%}}

portfolios: []              # your own accounts; see docs/portfolios.md
# portfolios:
#   - {name: vault, addresses: ["0x00000000000000000000000000000000000000aa"], max_exit_cost: 2%}

alerts:
  adapt: true               # an alert that is true but usual is `info`; false pages on every true alert
  for: 1m                   # a rule must hold this long to fire,
  keep_firing_for: 5m       # and be clear this long to resolve
  group_interval: 15m       # the least time between updates about which tokens are firing
  repeat: 4h                # the time between reminders
  runbook_url: null         # your own copy of docs/alerts.md; by default the daemon serves it
  labels: {}                # added to every alert, such as {env: prod}; the name halvings is taken
  silences: []              # each needs until and reason; one with tokens covers no market-wide alert
  # silences:
  #   - {from: 2027-01-05T04:00Z, until: 2027-01-05T06:00Z, reason: upgrade, rules: [MonitorBlind], dexes: [main]}
  #   - {until: 2027-01-05T06:00Z, reason: a known wall, tokens: [kPEPE]}
  rules:
    # docs/alerts.md explains each rule, and the comment gives its severity. Each may also set enabled, severity, adapt
    # and the four times above. A rule about single tokens also takes exclude, a list of tokens.
    CapacityLow: {threshold: 65%}                                               # warning
    CapacityCritical: {threshold: 50%}                                          # critical
    SlippageAtRiskHigh: {threshold: 3%}                                         # warning
    SlippageAtRiskCritical: {threshold: 5%}                                     # critical
    TailExposureExceedsFund: {threshold: 2}                                     # critical
    FewProviders: {threshold: 3, min_open_interest: 0}                          # warning
    DominantProvider: {threshold: 50%, min_open_interest: 0}                    # critical
    SlippageTrendRising: {threshold: 10%, window: 24h}                          # warning
    DepthCollapse: {threshold: 30%, window: 12h, smoothing: 5m}                 # critical
    SlippageJump: {threshold: 25%, window: 24h, smoothing: 5m}                  # warning
    OpenInterestSurge: {threshold: 20, window: 4h, exclude: []}                 # critical
    TokenLiquidityDrop: {threshold: 75%, smoothing: 5m, min_open_interest: 10M} # warning
    TokenSlippageHigh: {}                                                       # warning
    LiquidationExceedsBook: {threshold: 1M, move: 5%}                           # critical
    BackstopExceedsBook: {threshold: 1M}                                        # critical
    PortfolioExitCostHigh: {}                                                   # critical
    MonitorBlind: {}                                                            # critical

# Where alerts go; see docs/receivers.md. All but a heartbeat take the filters severities, rules, dexes, tokens and
# portfolios. PagerDuty and Telegram take a url too: an EU account needs https://events.eu.pagerduty.com/v2/enqueue.
receivers: []
# receivers:
#   - {name: on-call, type: pagerduty, routing_key: "${PAGERDUTY_KEY}", severities: [critical]}
#   - {name: team, type: slack, url: "${file:/run/secrets/slack}", dexes: [main], rules: [CapacityLow]}
#   - {name: desk, type: discord, url: "${DESK_URL}", tokens: [BTC, ETH], portfolios: [vault]}
#   - {name: phone, type: telegram, token: "${BOT_TOKEN}", chat_id: -100123, thread_id: 7}  # a topic is optional
#   - {name: dead-man, type: heartbeat, url: "${HEARTBEAT_URL}", every: 1m}
#   - name: bot
#     type: webhook
#     url: "${BOT_URL}"
#     headers: {Authorization: "${BOT_LOGIN}"}  # optional, and for alertmanager too
#     secret: "${BOT_SECRET}"                   # optional: whsec_ and base64, to sign as Standard Webhooks
#   - name: am
#     type: alertmanager
#     url: ["http://am-1:9093", "http://am-2:9093"]  # every instance
#     expires_after: 24h                        # long, so that a dead daemon does not look like a recovery

http:
  listen: "127.0.0.1:19660" # there is no login
  external_url: null        # how people reach this daemon, for links in alerts

storage:
  path: data                # history, alert state and undelivered notifications; relative to where the daemon starts
  retention: 30d
  record: false             # keep the raw feed under <path>/recordings, for replay
  record_max_size: 20GB     # the oldest recordings go first
  record_interval: null     # thin a recording to one set of books in this time
