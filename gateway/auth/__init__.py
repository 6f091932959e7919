"""Passwords and source addresses."""
