"""The figures that are reported: for all trips and in float64, whatever a search used."""
