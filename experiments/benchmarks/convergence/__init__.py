"""Error and ordering against seconds of data, for the estimator and for calorimetry."""
