"""The steps between reading an image and handing back its pick: trials, the contest among them, the outcome."""
