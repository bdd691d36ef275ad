"""The control laws, the additions around them, and their analysis."""
