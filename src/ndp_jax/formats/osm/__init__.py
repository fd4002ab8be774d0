"""OpenStreetMap: reading an extract, and the links, walks and legs that its streets allow."""
