"""Kalman filters and smoothers. Arrays in, arrays out."""
