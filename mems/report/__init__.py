"""Results in words and as HTML, for report.html and for notebooks."""
