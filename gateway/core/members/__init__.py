"""Users' connections, and the delivery of their messages."""
