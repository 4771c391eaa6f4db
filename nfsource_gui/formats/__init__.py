"""Scan files, and the small files that go with them. `registry` opens any of them."""
