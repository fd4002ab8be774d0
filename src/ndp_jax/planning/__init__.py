"""The steps of the commands that search or train, from their options to a finished run."""
