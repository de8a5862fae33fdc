"""Many files: finding, planning names, cache, workers, safe writing."""
