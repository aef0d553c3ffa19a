"""Maximum likelihood and profile intervals for models with normal residuals."""
