"""The closed-loop benchmark: whole sessions on simulated people, stride by stride."""
