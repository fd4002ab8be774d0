"""The objective of the paper: mean trip time against route time."""
