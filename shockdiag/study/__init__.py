"""From a study, in TOML or on the command line, to its results."""
