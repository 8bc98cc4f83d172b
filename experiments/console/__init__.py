"""The operator's web console: a view of the desk, and a way to put commands on it."""
