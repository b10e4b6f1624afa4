"""The page and sentences of a bulletin."""
