"""Inspecting, estimating and ranking recordings that other software made."""
