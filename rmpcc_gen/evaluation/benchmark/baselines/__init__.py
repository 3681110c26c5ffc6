"""Other ways to solve the controller's problems. Each is given the recorded reference, first guess and rows."""
