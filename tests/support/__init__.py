"""What the tests share. Fixtures are written with other libraries, never with our own code."""
