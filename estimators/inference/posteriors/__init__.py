"""Posteriors of a slice of replicates: density -> posterior -> quadrature or sampling."""
