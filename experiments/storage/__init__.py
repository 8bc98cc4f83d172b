"""The session folder: what is written as a session goes, and how it is read back."""
