"""The construction process, the policies' nets, and the paper's training."""
