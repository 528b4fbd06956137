# The released rules, with times short enough for a recording of a few minutes.
risk:
  alpha: 0.75  # one of the four tokens is the tail
alerts:
  adapt: false
  for: 10s
  keep_firing_for: 10s
  group_interval: 20s
  repeat: 1m
  rules:
    TailExposureExceedsFund: {threshold: 0.002}
    SlippageTrendRising: {window: 1m, threshold: 40%}
    SlippageJump: {window: 1m, smoothing: 10s}
    DepthCollapse: {window: 2m, smoothing: 10s}
    CapacityLow: {enabled: false}
    CapacityCritical: {enabled: false}
