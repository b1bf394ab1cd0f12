"""Small things that every layer needs. Imports nothing else of the package."""
