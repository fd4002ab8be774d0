"""What is given: stops, streets, walks, rail and demand."""
