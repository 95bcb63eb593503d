"""What `import sweep` offers: running a study, and its results."""
