"""Codecs, behind the interface in `interface.py`. `registry.py` lists them."""
