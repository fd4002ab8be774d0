"""The public functions. Input is checked here, once, before anything is compiled."""
