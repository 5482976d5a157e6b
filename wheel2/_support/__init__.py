"""Inputs, outputs, threads and temporary storage, which know nothing of wheels."""
