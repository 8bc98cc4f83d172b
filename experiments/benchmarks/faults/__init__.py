"""Short virtual sessions with random faults, audited from the exoskeleton's side."""
