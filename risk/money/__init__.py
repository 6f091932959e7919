"""Books: the profit, margin and delta of someone's positions and open orders."""
