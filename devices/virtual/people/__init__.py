"""The two walkers, and the gait model of the synthetic one."""
