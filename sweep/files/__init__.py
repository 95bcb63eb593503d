"""Reading the files that users write: text, TOML, cluster profiles and data."""
