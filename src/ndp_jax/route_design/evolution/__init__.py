"""The paper's evolutionary algorithm, with and without the policy."""
