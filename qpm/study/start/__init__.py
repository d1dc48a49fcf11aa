"""Before a run does anything: putting it together from a command's arguments, and checking it."""
