"""Estimates, training tables and benchmarks for wearable sensors."""
