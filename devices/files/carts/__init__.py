"""Exports of metabolic carts, finished or still growing."""
