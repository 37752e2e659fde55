"""The density of states of a Hermitian matrix, from Chebyshev moments or a product formula."""
