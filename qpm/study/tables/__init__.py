"""The keys of a study's tables."""
