"""What every command shares: parsing, the session, output and errors."""
