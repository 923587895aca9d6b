"""A survey inverted block by block, on a Dask cluster, and put together as maps."""
