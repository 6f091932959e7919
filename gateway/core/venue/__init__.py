"""The link to the venue, and what the venue says."""
