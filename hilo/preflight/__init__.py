"""The pre-flight's analysis: what a few seconds of each stream show about how a lab is set up."""
