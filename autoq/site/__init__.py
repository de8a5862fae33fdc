"""A built site in, a deployable one out: read its references, measure, encode, rewrite and verify."""
