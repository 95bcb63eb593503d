"""From columns with roles to a sample: `ages` and `fates` give each row's `bounds`, and counts its units."""
