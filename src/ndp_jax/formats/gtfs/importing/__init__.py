"""Making a city from a feed: the day, its trips, the stops, links and demand."""
