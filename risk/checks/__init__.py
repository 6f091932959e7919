"""One module for each kind of limit, or for a few that differ only in their terms. `risk.kinds` finds them."""
