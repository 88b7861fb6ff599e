"""The combiner boxes: each one's efficiency, faults, soiling and best day to wash (Bora, 2023)."""
