"""The XDF files in which a session keeps its raw signals."""
