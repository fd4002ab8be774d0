"""The planner's objective: the mean journey time that a fleet of buses gives."""
