"""Worker processes, Dask, and the one way to resume a job."""
