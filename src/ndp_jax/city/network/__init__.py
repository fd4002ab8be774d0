"""A network of routes as a file or a user gives it, and the rules that it must keep."""
