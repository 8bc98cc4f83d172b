"""From walked conditions to the next ones, and to the answer."""
