"""A partition's side of the admission: what it keeps of accepted messages, and of the others."""
