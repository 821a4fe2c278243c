"""Score estimates against readings: folds, measures and baselines. It knows no photos and writes no sentences."""
