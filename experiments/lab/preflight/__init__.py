"""What comes before a session: writing a lab.yaml, and checking the lab against it."""
