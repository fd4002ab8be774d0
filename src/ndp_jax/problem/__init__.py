"""The design problem: cities, rules, trip times and cost, as pure functions."""
