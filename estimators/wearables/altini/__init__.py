"""Altini et al. 2015: watts from windows of acceleration, by recognised activity."""
