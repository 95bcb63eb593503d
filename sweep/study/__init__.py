"""From a study file to its scenarios: study (the keys) -> grid (one model's axes) -> design (all of them)."""
