"""Estimators for a phone, an IMU or a watch."""
