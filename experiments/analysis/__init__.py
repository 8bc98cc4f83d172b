"""Works offline: replay, other programs' recordings, training and wearables."""
