"""The papers' own optimisers. Each tracks a reference that the search has found."""
