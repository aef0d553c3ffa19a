"""Tables, figures and documents. Nothing here computes a result."""
