"""From the bytes of a message to readings or a crew event. What is wrong costs only itself."""
