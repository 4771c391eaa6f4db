"""One module for each format of scan. `registry.py` above lists them."""
