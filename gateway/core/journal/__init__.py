"""What is stored: events, records and saved state. Each is a stored format."""
