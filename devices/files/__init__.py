"""Readers of other programs' files, and XDF."""
