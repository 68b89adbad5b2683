"""What the tests share: ways to launch parcut, and independent references."""
