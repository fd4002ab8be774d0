"""`python -m ndp_jax` is `ndp-jax`."""

from ndp_jax.cli import main

raise SystemExit(main())
