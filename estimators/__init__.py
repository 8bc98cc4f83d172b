"""Signals to watts: models, model files, data sets, training and evaluation."""
