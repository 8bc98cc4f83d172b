"""The operator's web console: a view of the operator's queue, and a way to put commands on it."""
