# @package _global_
# Zhang et al. 2017: two minutes of breaths a condition, a plain sort, and the mean as the answer.
protocol:
  cost: calorimetry
  baseline_s: 120
  condition_s: 120
  generations: 4
search:
  population: 8
  step_size: 0.25
  sampling: independent
  threshold_pct: 0
  recommend: mean
