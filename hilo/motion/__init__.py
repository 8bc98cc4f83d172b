"""Strides, windows and energy totals from a body-worn IMU."""
