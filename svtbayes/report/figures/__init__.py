"""The report's figures. `catalogue` lists them."""
