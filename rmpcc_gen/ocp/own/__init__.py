"""The user's own costs and barriers: how a config names them, how they are traced, and the rows that they become."""
