"""From one value to k code words: the families of codes, their index assignments and their prefix codes."""
