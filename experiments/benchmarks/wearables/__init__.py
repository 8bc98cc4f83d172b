"""The parts of `hilo benchmark wearables`. Each gives its figures and a text."""
