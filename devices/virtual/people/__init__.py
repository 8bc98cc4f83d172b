"""The walkers, and the models of the synthetic one's gait and ankles."""
