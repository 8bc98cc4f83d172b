"""From raw samples to clean, binned strides."""
