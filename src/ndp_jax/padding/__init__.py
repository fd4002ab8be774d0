"""From a city and its rules to padded arrays. This runs on the host, once for each run."""
