"""Mutate the worked solutions, to measure what the graders let through."""
