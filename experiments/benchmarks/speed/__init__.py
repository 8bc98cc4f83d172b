"""What `hilo benchmark speed` measures."""
