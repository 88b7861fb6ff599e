"""Soiling from years of rain and dust, after Micheli, Fernández and Almonacid, doi:10.1016/j.solener.2021.08.081."""
