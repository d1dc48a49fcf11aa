"""Figures of forecasts and their record."""
