"""What the commands give back, as typed records."""
