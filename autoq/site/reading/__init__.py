"""Finds what pages and stylesheets refer to, with the place of each reference, and changes nothing."""
