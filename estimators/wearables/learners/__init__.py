"""Learners that scikit-learn or numpy fits, and that plain arrays then evaluate."""
