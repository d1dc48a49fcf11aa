"""Files and services to dated frames."""
