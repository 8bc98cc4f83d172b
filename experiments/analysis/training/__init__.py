"""What `hilo train` and `hilo evaluate` read, print and draw."""
