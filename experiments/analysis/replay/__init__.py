"""Recomputes, re-scores or plays back a stored session."""
