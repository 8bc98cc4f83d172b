# @package _global_
# With a mask: the estimator's speed where it is right, and only as long as this person needs.
protocol:
  cost: estimator
  generations: 500
search:
  adaptive: true
