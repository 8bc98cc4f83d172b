"""Labelled strides, and readers for the public data sets."""
