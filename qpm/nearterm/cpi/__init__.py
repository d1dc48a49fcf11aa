"""Monthly inflation by component (Chen Zion 2023)."""
