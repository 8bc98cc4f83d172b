"""The operator: keys and signals in, progress out."""
