"""LabStreamingLayer inlets and outlets."""
