"""`unitosc install` takes this from `address` under `[companion]` in proxy.toml."""

PORT = 11012
