"""Wei et al. 2025: METs from windows of wrist motion, in two stages."""
