"""Sections on forecasts and their record."""
