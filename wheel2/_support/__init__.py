"""Plumbing that knows nothing of wheels: inputs, outputs, threads and temporary storage."""
