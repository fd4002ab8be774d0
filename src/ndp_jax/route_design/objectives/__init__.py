"""What a search minimises: the paper's cost, or the journey time for a fleet."""
