"""Codecs for animations, one module a format. They take `EncodeTask.animation` and stream its frames."""
