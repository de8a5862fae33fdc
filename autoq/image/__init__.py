"""Reading: from a file's bytes to the picture that a browser would show, and its metadata."""
