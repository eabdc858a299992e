"""Solution-verified reliability analysis and design of bistable MEMS."""
