# @package _global_
# Breaths as the only cost, with the answer taken from the surrogate.
protocol:
  cost: calorimetry
  baseline_s: 120
  condition_s: 120
  generations: 4
search:
  step_size: 0.25
  threshold_pct: 0
