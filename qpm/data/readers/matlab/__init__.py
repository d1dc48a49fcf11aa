"""MATLAB's data files and numeric scripts."""
