"""Self-contained HTML pages: a session's report, a comparison, and the results of a benchmark."""
