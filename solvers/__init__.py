"""Arrays in, plans out: no files, Ray, MLflow or Optuna."""
