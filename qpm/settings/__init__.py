"""Reading TOML files into checked tables, for studies and judgment alike."""
