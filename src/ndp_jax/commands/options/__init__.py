"""Each command's flags and keywords. They stand apart, so that `--help` loads no reader."""
