"""The live page, its JSON API and its metrics."""
