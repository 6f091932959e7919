"""A change of configuration while the gateway trades."""
