"""What a user talks about, as plain data. Nothing here imports JAX."""
