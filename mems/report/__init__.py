"""Tables, text and HTML. Nothing here knows one analysis from another."""
