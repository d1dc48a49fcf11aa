"""Samplers, mode finding, diagnostics, evidence, checkpoints and regressions. Knows no model."""
