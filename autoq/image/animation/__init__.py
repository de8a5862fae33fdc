"""Animations as a browser plays them, a frame at a time. One module a format reads and writes its frames."""
