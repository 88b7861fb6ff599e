"""Physics: the sun, power, the soiling station, spectra, and the Kimber and HSU soiling models."""
