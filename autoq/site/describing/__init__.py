"""Makes the report of a run: what each visitor loads, and why."""
