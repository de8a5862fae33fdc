"""Loads pages in a headless browser, to measure them and to verify their edits."""
