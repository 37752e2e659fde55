"""The readers of shots. `items` recognises a source, and the other files read one kind each."""
