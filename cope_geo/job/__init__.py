"""What a run is asked to do: its options, and the `Job` that holds them."""
