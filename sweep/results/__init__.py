"""From a store to figures: labels -> a selection -> streamed pieces -> a summary and rankings."""
