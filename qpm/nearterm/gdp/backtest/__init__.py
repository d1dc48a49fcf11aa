"""Nowcasts, scored out of sample."""
