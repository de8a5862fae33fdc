"""Where jobs run: a local pool of processes, a Dask cluster or any executor, within resource limits."""
