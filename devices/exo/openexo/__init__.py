"""A driver for OpenExo over its wired UART. It has never run on hardware."""
