"""The door for channels, targets and states: whatever form they come in, arrays go out."""

from rstbench.formats.channels.reading import about, is_function, read_process, read_state

__all__ = ["about", "is_function", "read_process", "read_state"]
