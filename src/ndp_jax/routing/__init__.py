"""The kernels that find passengers' ways, as pure functions over padded arrays."""
