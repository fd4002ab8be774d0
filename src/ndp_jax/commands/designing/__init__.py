"""The steps that `solve`, `sweep`, `check` and `train` share."""
