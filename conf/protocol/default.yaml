# Six generations of eight 20-second conditions, ranked by the estimator.
cost: estimator
