"""Indirect calorimetry: from gas exchange to watts, and from breaths to a cost."""
