"""The outside world: streams, exoskeletons, recordings and the virtual lab."""
