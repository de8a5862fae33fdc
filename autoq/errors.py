"""The errors that autoq raises on purpose."""


class AutoqError(Exception):
    """Base of every error that autoq raises."""


class ImageError(AutoqError):
    """An image cannot be read or encoded."""


class UsageError(AutoqError, ValueError):
    """An option, an argument or a config file is wrong."""
