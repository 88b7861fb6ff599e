"""Whether a reading, a sensor or a box is to be believed, and what fills the gaps."""
