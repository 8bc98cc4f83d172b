"""Hydra config groups, and the loader that layers them over a typed schema."""
