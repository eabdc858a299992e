"""Local reliability methods: expansions at the means, and searches for the most probable point."""
