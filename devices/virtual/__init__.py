"""The virtual lab: a walker, the instruments that measure them, and their faults."""
