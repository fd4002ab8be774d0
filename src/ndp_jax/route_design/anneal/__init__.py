"""Simulated annealing in which a step redesigns one route against all the others."""
