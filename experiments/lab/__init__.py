"""Runs a session: pre-flight, the control loop, the operator, the console and rehearsal."""
