"""The paper's passengers: they take a quickest trip, and never wait."""
