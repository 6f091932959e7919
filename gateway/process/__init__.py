"""Puts the order process together: start, reload, children, shutdown."""
