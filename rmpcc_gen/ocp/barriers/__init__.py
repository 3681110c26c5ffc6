"""One file a barrier. Each has `rows(stage)`, and a file added here is part of the next solver generated."""
