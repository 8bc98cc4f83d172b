"""Calorimetry of a stored session: attached breaths, and what they say of each condition."""
