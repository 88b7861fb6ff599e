"""A seeded run of faults over real processes and servers. docs/reliability.md describes it."""
