"""A file for each command, with its steps and its public function."""
