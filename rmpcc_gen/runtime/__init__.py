"""The compiled solver at work: the controller, the loop and the log."""
