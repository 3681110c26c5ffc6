"""What a run did, on exact geometry: metrics, plots and the viewer."""
