"""What a validated case holds, with a file for each table."""
