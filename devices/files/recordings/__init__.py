"""Gait recordings from other software: reading them, and recognising their channels."""
