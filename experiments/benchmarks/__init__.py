"""Measures hilo: the search, the estimators, its safety and its speed."""
