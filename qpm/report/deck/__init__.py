"""The committee's slides. `content` and `tracing` make the plain data of `slides`, and `writing` the file."""
