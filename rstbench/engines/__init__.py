"""Simulators that turn a circuit into its ideal distribution p_U, and the choice among them."""
