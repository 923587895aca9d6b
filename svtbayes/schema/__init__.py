"""The syntax of a study, whether it comes as TOML or as a mapping."""
