"""From files to a `Stack` of dated layers on a grid. `opening.open_stack` is the way in."""
