"""What makes a figure the bank's own: its style, its dates and its heading."""
