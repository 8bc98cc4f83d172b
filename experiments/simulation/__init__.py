"""The virtual lab on its own: running it in real time, and measuring its walkers."""
