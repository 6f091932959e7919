"""Members' orders, quotes and negotiated trades, and what follows from them."""
