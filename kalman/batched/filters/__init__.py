"""Three filters of a group of draws, each with its reverse pass."""
