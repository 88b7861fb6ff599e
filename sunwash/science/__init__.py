"""The arithmetic, as pure functions. docs/methods.md gives the equations and their sources."""
