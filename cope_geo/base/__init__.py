"""What every other package shares: errors, notes, options, and what a backend must do."""
