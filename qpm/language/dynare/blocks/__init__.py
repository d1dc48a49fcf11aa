"""The declarations and blocks of a .mod file."""
