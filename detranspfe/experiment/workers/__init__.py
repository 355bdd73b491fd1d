"""Where seeds run: this machine's processes, or a Dask cluster."""
