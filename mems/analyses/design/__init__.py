"""The best design that meets its constraints, statistical ones included."""
