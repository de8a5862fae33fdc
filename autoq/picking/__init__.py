"""The steps from a read image to its pick: the brief, the contest, the verdict and the outcome."""
