"""Exoskeleton drivers, the wire protocol, its firmware and a virtual device."""
