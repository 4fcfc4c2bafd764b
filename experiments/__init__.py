"""Everything that touches files, Ray or MLflow."""
