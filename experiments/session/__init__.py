"""Sets up a session and runs it against a rig."""
