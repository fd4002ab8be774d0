"""A planner's file of changes."""
