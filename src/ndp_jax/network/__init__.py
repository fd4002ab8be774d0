"""What runs: routes and their buses, and the rules that they break."""
