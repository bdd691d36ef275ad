"""Looking at flights: figures, files, logs, tuning and campaigns."""
