"""Each command's options. They are its flags, and the keywords of its Python function."""
