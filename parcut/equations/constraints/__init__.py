"""What is imposed on the fields after every step."""
