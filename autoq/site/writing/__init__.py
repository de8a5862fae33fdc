"""Writes the finished site, and finds beforehand what stands in the way."""
