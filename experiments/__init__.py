"""What a user does: run, replay, check, benchmark and report."""
