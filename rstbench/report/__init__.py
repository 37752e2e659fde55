"""Tables, words and plots, made from plain arrays and dicts."""
